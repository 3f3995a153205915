"""Evaluate the original equations along a simulated trajectory."""
