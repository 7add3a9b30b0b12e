"""The bench console: one more operator and viewer, in a browser."""
