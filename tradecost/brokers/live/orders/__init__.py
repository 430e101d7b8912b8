"""Checking the orders of a plan, sending each at most once, and following it until it ends."""
