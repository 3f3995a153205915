"""Lower the index of a regular system."""
