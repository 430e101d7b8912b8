"""The live trading engine. It reaches an account only through the `Venue` protocol in `venue.py`.

A run starts in `run.py`. `journal` is the record on disk, `sleeves` says which shares and cash belong to
which configuration and reconciles that with the venue, and `orders` sends each order of a plan at most once.
"""

from tradecost.brokers.live.account import PaperAccount, open_account
from tradecost.brokers.live.journal import LockedError, state_folder
from tradecost.brokers.live.liquidation import liquidate
from tradecost.brokers.live.records import PaperOrder, PaperRun, RunRecord, RunStatus, is_session_done
from tradecost.brokers.live.run import IncompleteRunError, RunTerms
from tradecost.brokers.live.sleeves import ConfigurationName, accept, is_same_configuration, read_own_holdings
from tradecost.brokers.live.venue import (
    MAX_PRICE_AGE,
    AccountSummary,
    Asset,
    Connection,
    CorporateAction,
    DuplicateOrderError,
    LatestPrice,
    MarketClock,
    MarketHours,
    OrderFilter,
    OrderRejectedError,
    OrderReport,
    OrderRequest,
    OrderSide,
    OrderStatus,
    Position,
    Timer,
    UnansweredError,
    Venue,
    VenueRules,
    is_loopback,
    open_venue,
)
