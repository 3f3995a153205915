"""The bridge to a Modelica compiler: flatten, simulate, build an FMU. Begin at `choose.choose`."""
