"""Reads what callers give: each kind of number's range, and functions of time."""
