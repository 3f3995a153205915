"""From a DAE to what is true of it. Begin at `decide.decide`. Nothing here knows of Modelica."""
