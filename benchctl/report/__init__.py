"""Outcomes, and their rendering for the terminal and as HTML."""
