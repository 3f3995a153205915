"""Coupled FMUs: from an SSP archive to its algebraic loops and their Jacobians."""
