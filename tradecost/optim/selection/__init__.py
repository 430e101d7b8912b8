"""Optimisers that choose what to hold.

`selecting` has `select`, which checks its inputs with `mandate` and builds its linear program with `model`.
`sparse` has `select_sparse`, for a few stocks out of an index. `lots` has `select_lots`, which chooses orders
directly. `money` applies constraints on sums of money to weights.
"""
