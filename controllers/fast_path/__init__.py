"""Solves the rolling MIQP by enumerating its modes, where that proves the optimum."""
