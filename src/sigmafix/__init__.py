"""Find and repair the hidden singularities of flat Modelica models."""
