"""Measured backhaul delays, from files as their owners saved them."""
