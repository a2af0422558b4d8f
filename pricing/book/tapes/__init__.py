"""Prices many trades with unlike terms on the same few claims. `tape.py` says how."""
