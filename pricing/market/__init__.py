"""A market by name, and the checks on what it says."""
