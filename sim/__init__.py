"""Simulated instruments, served on loopback over one physical model."""
