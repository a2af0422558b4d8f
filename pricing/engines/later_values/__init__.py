"""The value of claims at later times on simulated paths, with no simulation inside the simulation."""
