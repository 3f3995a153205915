"""Simulate a repair, and verify its trajectory."""
