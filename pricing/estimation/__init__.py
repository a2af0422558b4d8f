"""Estimates a rate model from the short rate's past."""
