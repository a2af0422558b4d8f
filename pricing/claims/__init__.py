"""The language in which contracts speak to engines."""
