"""Working out today's orders for an account at any broker, from files of holdings and weights.

`account` reads the files, `price_checks` compares their prices, `run` computes the orders, and `options`
declares the options of `tradecost plan`.
"""
