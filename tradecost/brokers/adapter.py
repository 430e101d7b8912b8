"""Adapters to the `Broker` protocol, for Backtrader's own brokers and for an account read from files."""

import math
from collections.abc import Iterable, Mapping
from functools import partial

import backtrader as bt

from tradecost.brokers.protocol import Broker
from tradecost.brokers.schemes import Fee, costs_of, fee_under
from tradecost.core import DISTANCE_TOLERANCE, RETAIL_COSTS, Costs, Portfolio
from tradecost.data import Feed, Market
from tradecost.errors import InputError

# Backtrader's broker refuses a whole buy if the cash is short, so plans leave 2% for an overnight price rise.
_BUFFER_FOR_GAPS = 0.02


def broker_of(strategy: bt.Strategy) -> Broker:
    """The strategy's broker, wrapped in an adapter unless it is a `Broker` itself."""
    broker = strategy.broker
    return broker if isinstance(broker, Broker) else BacktraderAdapter(strategy)


def fee_of(broker: Broker, symbol: str) -> Fee:
    """The broker's exact fee function for `symbol`, which its `costs` may only approximate."""
    if isinstance(broker, BacktraderAdapter):
        return partial(fee_under, broker.scheme_of(symbol))
    return broker.costs.of(symbol).fee


class BacktraderAdapter(Broker):
    """Wraps a Backtrader broker. Create one for each use, because it copies settings that may change."""

    def __init__(self, strategy: bt.Strategy) -> None:
        self._broker = broker = strategy.broker
        self._market = Market.of(strategy)
        self._is_backtest = isinstance(broker, bt.brokers.BackBroker)
        is_exact = self._is_backtest and broker.p.coc and not (broker.p.slip_perc or broker.p.slip_fixed)
        self.cash_buffer = DISTANCE_TOLERANCE if is_exact else _BUFFER_FOR_GAPS
        # Fitting `Costs` to the commission schemes is slow, so the result is kept until a scheme changes.
        read = vars(strategy).get("_tradecost_schemes")
        if read is None or read[0] != broker.comminfo:
            read = strategy._tradecost_schemes = dict(broker.comminfo), self._read_costs()
        self.costs = read[1]

    def scheme_of(self, symbol: str) -> bt.CommInfoBase:
        """The commission scheme that Backtrader's broker applies to `symbol`."""
        return self._broker.getcommissioninfo(self._market.feeds[symbol])

    def _read_costs(self) -> Costs:
        """The `Costs` that best match the broker's commission schemes, or retail fees if none is set."""
        broker = self._broker
        default = broker.comminfo.get(None, broker.p.commission)
        is_stock = default is broker.p.commission and type(default) is bt.CommInfoBase
        if is_stock and not default.p.commission and broker.comminfo.keys() <= {None}:
            return RETAIL_COSTS
        return costs_of({symbol: self.scheme_of(symbol) for symbol in self._market.symbols}, default)

    def balances(self) -> tuple[Mapping[str, float], float]:
        return self._market.holdings(self._broker), self._broker.getcash()

    def open_orders(self) -> Iterable[bt.Order]:
        return [*self._broker.submitted, *self._broker.pending] if self._is_backtest else ()

    def check_fillable(self, symbol: str, feed: Feed) -> None:
        if changes := _changes_for_a_stock(self._broker.getcommissioninfo(feed)):
            raise InputError(
                f"the commission scheme of {symbol} has a margin, multiplier or leverage; "
                f"for a stock, {' and '.join(changes)}, and for futures, use SimulatedBroker(futures=...)"
            )
        if self._is_backtest and not self._broker.p.coc and math.isnan(feed.open[0]):
            raise InputError(
                f"the open of {symbol} is NaN, and Backtrader's broker would fill at it; "
                "copy the close into the open, or use SimulatedBroker"
            )


def _changes_for_a_stock(scheme: bt.CommInfoBase) -> list[str]:
    """Advice on how to change a commission scheme that treats a stock as a future or as bought on margin."""
    changes = []
    if not scheme.stocklike:
        # Without a commtype, Backtrader ignores stocklike, and takes any margin to mean a future.
        changes.append("leave out margin" if scheme.p.commtype is None else "set stocklike=True")
    return changes + [f"set {name}=1" for name in ("mult", "leverage") if getattr(scheme.p, name) != 1]


class StatedBroker(Broker):
    """The broker of `tradecost plan`. It shows an account that was read from files, and takes no orders."""

    fills_at_once = True

    def __init__(self, account: Portfolio, withdrawal: float) -> None:
        self._account, self.futures, self.cash_owed = account, account.futures, withdrawal

    def balances(self) -> tuple[Mapping[str, float], float]:
        return self._account.shares, self._account.cash

    def getcash(self) -> float:
        return self._account.cash

    def getvalue(self) -> float:
        return self._account.value

    get_cash, get_value = getcash, getvalue  # Backtrader has both names, so a sizer may call either.
