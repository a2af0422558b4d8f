"""Finds jumps from what a desk knows: prices, default correlations and views."""
