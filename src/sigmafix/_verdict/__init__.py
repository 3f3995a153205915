"""From a DAE to what is true of it: its verdict, its free directions, its initial conditions."""
