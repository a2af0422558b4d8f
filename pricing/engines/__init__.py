"""Engines value claims and know no contract."""
