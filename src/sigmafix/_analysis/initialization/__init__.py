"""The initial problem: which conditions are given, and whether they can hold."""
