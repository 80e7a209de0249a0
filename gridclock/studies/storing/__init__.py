"""Writing a run folder, and exporting its tables."""
