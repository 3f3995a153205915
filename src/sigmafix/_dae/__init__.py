"""The scalar DAE that the analysis works on, and the edits that it hands to the exporter."""
