"""The output of `tradecost plan`: the account as it was read, and the orders.

`account` shows what was read from the user's files, and `orders` shows the orders and their effect.
"""
