"""The event log: writing, reading, checking and exporting it."""
