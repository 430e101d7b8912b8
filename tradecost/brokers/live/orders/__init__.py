"""Checking the orders of a plan, sending each at most once, and following it until it ends.

`venue_rules` and `caps` check the orders. `execution` sends sales before buys, `limit_orders` prices the
buys, `tracking` follows each order, and `expected_balances` tells when the account shows the fills.
"""
