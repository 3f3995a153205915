"""From the flat model's syntax to the scalar DAE. `lower.lower` is the entry, and `lowered.Lowered` the result."""
