"""From a flat model and its edits to legal flat Modelica in a file."""
