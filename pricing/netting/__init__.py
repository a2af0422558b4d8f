"""Takes a netting set from its trades and agreement to its CVA, exposure and risk."""
