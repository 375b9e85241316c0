"""What cannot go together, and what may mislead. Each file holds one subject."""
