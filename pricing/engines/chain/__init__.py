"""The exact engine for links that do not fade: who has defaulted is a Markov chain."""
