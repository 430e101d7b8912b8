"""The record of an account's runs, orders and books, in SQLite. Every write is on disk before it returns."""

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
