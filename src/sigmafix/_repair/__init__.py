"""From a decision to checked Modelica text."""
