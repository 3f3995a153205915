"""Systems without a transversal: their surplus equations and free directions."""
