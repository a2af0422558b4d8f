"""Contracts: each resolves into claims, and turns their values into figures."""
