"""The results of the analysis as findings, in the user's own names."""
