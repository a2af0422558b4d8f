"""Reductions turn a problem into smaller or plainer ones before an engine sees it."""
