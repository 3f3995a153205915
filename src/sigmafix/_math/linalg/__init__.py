"""Rank decisions that do not depend on units, for sparse matrices whose entries carry error bounds."""
