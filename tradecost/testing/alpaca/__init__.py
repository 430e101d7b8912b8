"""Alpaca's REST API in front of the simulated venue. It translates, and holds no trading rules."""
