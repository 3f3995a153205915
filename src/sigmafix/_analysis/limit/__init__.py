"""What a degenerate model stands for: the limit of its regular neighbours.

Their solutions have a fast part, which becomes an impulse, and a slow part z = W x that does not feel it: a charge,
flux, momentum or heat. A repair has to keep z through jumps, restarts and the start.
"""
