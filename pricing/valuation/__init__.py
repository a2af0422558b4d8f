"""Takes a contract from a market to its figures: what every job that prices one is made of."""
