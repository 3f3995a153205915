"""Scalar expressions: an immutable graph, and passes over it."""
