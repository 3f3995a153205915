"""Conversion: steps that lower the value of the signature matrix until the system Jacobian is regular."""
