"""Wire dialects. The module that is named like a driver has its `INSTRUMENT`."""
