"""One job for each question a user can ask: sized first, then run."""
