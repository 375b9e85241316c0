"""Many drops: batches, workers, statistics and stored results."""
