"""Files to the lossless flat model, and the flat model back to text."""
