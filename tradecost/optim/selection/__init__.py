"""Optimisers that choose weights: `select`, `select_sparse`, and `select_lots`, which chooses orders
directly.
"""
