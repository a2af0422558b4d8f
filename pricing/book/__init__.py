"""Prices many trades on one market, as columns from reading to writing."""
