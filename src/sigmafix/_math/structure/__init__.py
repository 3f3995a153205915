"""Pryce's Σ-method on integers and sparse matrices. Nothing here knows of models."""
