"""One module a command, with `SUMMARY`, `configure(parser)` and `run(arguments)`. Heavy imports wait for `run`."""
