"""Gauss panels in time, which the exact engines share."""
