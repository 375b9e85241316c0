"""Scenarios as text: files, presets, templates and the command line."""
