"""Exposure by simulation: a proxy for the value on every path at every time, corrected by one branch of each path."""
