"""Repeated sampling from designs whose answer is known."""
