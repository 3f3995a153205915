"""One model through the pipeline: load it, decide, report, and write the repair."""
