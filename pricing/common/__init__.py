"""What every layer uses: arrays, caches, errors, the monitor and the costs of operations."""
