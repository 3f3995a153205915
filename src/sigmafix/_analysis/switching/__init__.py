"""Modes in which a block is singular: which of them the run reaches, and their repair."""
