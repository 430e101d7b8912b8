"""The book of an account's shares and cash, and the dated events that change it. It needs no Backtrader."""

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
