"""The exact engine for a hub and any number of firms that are linked with it alone."""
