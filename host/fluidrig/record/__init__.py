"""The run file: one SQLite database of raw counts, events and points."""
