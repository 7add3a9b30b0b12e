"""The run record, and running or resuming a guided procedure."""
