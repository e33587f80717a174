"""Markov chain Monte Carlo on plain arrays, in the paper's symbols."""
