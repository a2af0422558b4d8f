"""The value of trades at later times on simulated paths, with no simulation inside the simulation.

`engine.py` says how the parts fit, and docs/cva.md why.
"""
