"""The approximation for many unlike names whose links all count the same defaults."""
