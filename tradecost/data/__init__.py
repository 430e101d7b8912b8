"""Prices, the files they come from, and the feeds that carry them into Backtrader.

- `prices` has the checked table `Prices`, and `sample` loads the prices that ship with the package.
- `events` checks or infers splits and dividends, with the help of `adjustment_factor` and `splits`.
- `jumps` warns of price moves that look like an unadjusted split or a change of unit.
- `files` reads users' files of holdings, weights and prices.
- `feeds` puts prices into a Cerebro and reads them there.
"""

from tradecost.data.feeds.bulk import BulkData, add_feeds, step_together
from tradecost.data.feeds.clocks import trading_days
from tradecost.data.feeds.market import VOLUME_BARS, Feed, Market, Quotes, is_warm
from tradecost.data.feeds.rolling import Rolling
from tradecost.data.feeds.spacing import LONGEST_GAP, bars_a_year
from tradecost.data.feeds.traded_prices import TradedPrices
from tradecost.data.files import FileOptions, read_alpha, read_members, read_target
from tradecost.data.files.context import ReadContext, describe_rows
from tradecost.data.files.holdings import Holdings, holdings_of, read_holdings
from tradecost.data.files.inspection import Inspection, inspect_file
from tradecost.data.files.prices.corporate_actions import undo_yahoo
from tradecost.data.files.prices.reader import prices_of, read_prices
from tradecost.data.files.sheets.loader import TooLargeError, read_text
from tradecost.data.files.vocabulary.asset_types import AssetType, KnownSymbols
from tradecost.data.files.vocabulary.exchanges import listing_currency, quoting_habit
from tradecost.data.files.weights.reader import alpha_of, members_of, target_of
from tradecost.data.files.weights.rows import SHARED_TICKER
from tradecost.data.prices import Prices, by_date
from tradecost.data.sample import SAMPLE_CREDIT, sample_prices

__all__ = [
    "BulkData",
    "FileOptions",
    "Holdings",
    "Prices",
    "add_feeds",
    "read_alpha",
    "read_holdings",
    "read_members",
    "read_prices",
    "read_target",
    "sample_prices",
]
