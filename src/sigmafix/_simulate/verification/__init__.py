"""Judge a run of a repair by the user's own model, with nothing of the mathematics that made the repair."""
