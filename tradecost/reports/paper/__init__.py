"""The output of `tradecost paper`: a run, the status of the account, and its history.

`status` prints a run and the status. `history` holds the daily values and orders behind `paper report`.
"""
