"""The one way to an instrument: the link, strict replies, and the drivers' base classes."""
