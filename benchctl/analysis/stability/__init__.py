"""Drift, jitter and the Allan family of a record with gaps (Riley, NIST SP 1065)."""
