"""Mathematics that knows nothing of models: expressions, exact algebra, rank decisions and the Σ-method."""
