"""The names that options take. They stand apart so that `--help` imports nothing heavy."""

METHODS = ("auto", "lc", "es", "augment")
TOOLCHAINS = ("auto", "openmodelica", "rumoca")
