"""The work behind the `tradecost paper` commands. `paper schedule` has a package of its own.

`run`, `status` and `report` are one command each. `controls` has pause, resume, accept and liquidate, and
`history` reads past runs and orders for the status and the report.
"""
