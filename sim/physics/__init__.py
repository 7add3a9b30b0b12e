"""Models of the benches, written apart from the reductions."""
