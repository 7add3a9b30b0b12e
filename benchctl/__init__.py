"""Guides, records and reduces bench measurements of small microwave losses and materials."""
