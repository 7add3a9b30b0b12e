"""The instruments: one PyMeasure instrument a file."""
