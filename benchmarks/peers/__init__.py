"""Other pricers, run beside ours by `make peers`."""
