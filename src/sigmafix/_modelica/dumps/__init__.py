"""What the names and calls in a dump mean, decided once for the lowering and the writer."""
