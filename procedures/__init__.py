"""The measurements: one PyMeasure procedure a file."""
