"""Bookkeeping for an account's shares and cash, independent of Backtrader.

`events` defines fills, dividends, splits and payments. `book` applies them to the balances, and `ledger`
keeps them for reports. `flows` schedules deposits and withdrawals, and `shares` does arithmetic on share
counts.
"""

from tradecost.accounting.book import DAYS_A_YEAR, Book, split_shares
from tradecost.accounting.events import (
    Adjustment,
    CashInterest,
    Dividend,
    Event,
    Fill,
    Interest,
    PricedOrder,
    Settlement,
    Split,
    Transfer,
)
from tradecost.accounting.flows import CashFlow, FlowCalendar, flows_from
from tradecost.accounting.ledger import Ledger, priced_orders
from tradecost.accounting.shares import SHARE_DECIMALS, exact_shares, most_that_fits
