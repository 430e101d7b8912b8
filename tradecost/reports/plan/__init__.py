"""The output of `tradecost plan`: the account as it was read, and the orders."""
