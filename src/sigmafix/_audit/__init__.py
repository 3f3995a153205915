"""Check many models: find them, run each in a watched process, and judge and show the results."""
