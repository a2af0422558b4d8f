"""The exact engine for up to three firms: a sum over the orders in which they can default."""
