"""A band of several subbands: its channels, their statistics, and estimates across it."""
