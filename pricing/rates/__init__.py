"""Short-rate models, and the moments that the engines ask of them."""
