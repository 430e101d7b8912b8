"""The record of an account's runs, orders and books, in SQLite. Every write is on disk before it returns.

`file` opens and locks the journal, and `database` defines its tables. `runs` stores runs, plans and orders,
and `books` stores which shares and cash belong to which named configuration.
"""

from tradecost.brokers.live.journal.books import (
    ACCEPTED,
    TRIMMED,
    AccountStatement,
    ActionState,
    Books,
    Configuration,
    StoredAction,
)
from tradecost.brokers.live.journal.file import LockedError, Pauses, journal_path, open_database, state_folder
from tradecost.brokers.live.journal.runs import Journal
