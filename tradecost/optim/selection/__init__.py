"""Choosing the weights: Valle's first stage, and Woodside-Oriakhi's single stage."""
