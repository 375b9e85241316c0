"""Giving each scheme its own best settings at each point, on drops that are not reported."""
