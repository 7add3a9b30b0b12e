"""One module a method: from files or a run, through the analysis, to an outcome."""
