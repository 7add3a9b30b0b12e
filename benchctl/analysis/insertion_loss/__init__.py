"""Insertion loss from alternate readings with the part out and in."""
