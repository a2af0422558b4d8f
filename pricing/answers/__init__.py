"""What callers get: figures, and their standard errors."""
