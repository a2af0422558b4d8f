"""Market conventions: dates, the standard CDS schedule and OIS curves."""
