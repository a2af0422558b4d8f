"""Firms, the links between them, and the part of a market that bears on a contract."""
