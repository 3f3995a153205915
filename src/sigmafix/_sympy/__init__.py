"""DAEs from SymPy equations, and back."""
