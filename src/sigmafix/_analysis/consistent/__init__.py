"""The solution scheme of the Σ-method, followed to points that satisfy the equations."""
