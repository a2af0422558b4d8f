"""Prices a book on a server, in parts. Only the command uses it."""
