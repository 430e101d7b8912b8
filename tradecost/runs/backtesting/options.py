"""The options of a backtest."""

from typing import Any, Literal

from tradecost.runs.options import Day, Number, Option

STARTING_CASH = 25_000.0


class BrokerOptions:
    """The options that become arguments of `SimulatedBroker`, apart from its cash and costs."""

    fill: Literal["next-open", "close"] = Option("next-open", "WHEN", "next-open or close.")
    cash_rate: Number = Option(0.0, "X", "The yearly interest on cash, such as 0.03.", gt=-1, lt=1)
    futures: dict[str, Any] = Option({})
    cash_flows: tuple[Any, ...] = Option(())


class BacktestOptions(BrokerOptions):
    """The options for a backtest's period, starting cash and kind of prices."""

    start: Day | None = Option(None, "DATE", "The first day to trade. Earlier rows warm the strategy up.")
    end: Day | None = Option(None, "DATE", "The last day.")
    cash: Number | None = Option(None, "X", f"The starting cash. Default {STARTING_CASH:g}.")
    adjusted: bool = Option(False, help="Trade at adjusted prices, although the file has traded ones.")


class StatisticsOptions:
    """The options for a backtest's statistics, and for which rebalance its HTML report shows in detail."""

    rebalance: Day | None = Option(
        None, "DATE", "The rebalance that the page explains. Default: the busiest."
    )
    risk_free: Number = Option(0.0, "X", "The yearly risk-free rate, for Sharpe and Sortino.", gt=-1, lt=1)
    benchmark: str | None = Option(
        None, "NAME", "A symbol among the prices, or a price file with one symbol.", path="if it exists"
    )
