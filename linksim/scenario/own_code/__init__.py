"""The user's functions and classes: checking them, calling them and naming their faults."""
