"""Exact algebra on the few expressions of a dependent set, under a budget."""
