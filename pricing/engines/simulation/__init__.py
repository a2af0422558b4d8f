"""Draws rate paths and default times."""
