"""Keeping finished drops, so that they can be resumed and analysed."""
