"""Intensities fitted to CDS quotes."""
