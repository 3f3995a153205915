"""The whole structural analysis of a decision, and its views."""
