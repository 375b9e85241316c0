"""What happened. Entities write here, and none of them reads it."""
