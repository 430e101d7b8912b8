"""The output of `tradecost paper`: a run, the status of the account, and its history."""
