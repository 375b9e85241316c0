"""From drops to metrics, intervals, comparisons and notes."""
