"""Exposure by simulation, on any market."""
