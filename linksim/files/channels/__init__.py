"""The user's own channels: arrays from files, with a meaning for each axis."""
