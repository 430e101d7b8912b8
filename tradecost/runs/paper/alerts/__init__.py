"""Telling a paper account's owner about trades, failures, untradable symbols and missed trading days.

`events` decides what deserves an alert, `store` keeps alerts on disk until they are delivered, `outbox`
delivers them in order, and `webhook` makes the HTTP calls.
"""

from tradecost.runs.paper.alerts.events import Alerts
