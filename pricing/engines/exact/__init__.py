"""Sums over the orders of default by Gauss quadrature."""
