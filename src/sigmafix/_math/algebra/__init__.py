"""Exact algebra on the few expressions of a singular circuit, under a budget."""
