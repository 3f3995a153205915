"""From Modelica text to the DAE, and from its edits back to text. Nothing here knows of the analysis."""
