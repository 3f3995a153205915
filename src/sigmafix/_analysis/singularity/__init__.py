"""Decide, block by block, whether the system Jacobian is singular."""
