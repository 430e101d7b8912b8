"""The options that choose and configure the strategy and the sizer."""

from typing import Any, Literal

from tradecost import defaults
from tradecost.runs.options import FileOrData, Number, Option


class StrategyOptions:
    """The options that say where the weights come from, and when they are traded."""

    strategy: str | type | None = Option(
        None,
        "NAME",
        "momentum (the default), optimised, enhanced-index, module:Class or file.py:Class.",
        path="class",
    )
    param: dict[str, Any] = Option({}, "NAME=VALUE", "A strategy parameter.")
    target: FileOrData = Option(None, "FILE", "Fixed or dated weights, in place of a strategy.", path="input")
    members: FileOrData = Option(
        None, "FILE", "For enhanced-index: symbol,weight,sector,market cap, dated or not.", path="input"
    )
    alpha: FileOrData = Option(
        None, "FILE", "For enhanced-index: symbol,alpha, dated or not. Default: momentum.", path="input"
    )
    trigger: str = Option("drift", "RULE", "drift, band=0.05, weekly, monthly, quarterly; join with & or |.")


class FeeOptions:
    """The options that describe the broker's fees. They become the arguments of `Costs`."""

    per_order: Number = Option(defaults.PER_ORDER, "X", "The fee for each order.")
    rate: Number = Option(defaults.RATE, "X", "The fee as a fraction of an order's value.")
    per_share: Number = Option(0.0, "X", "The fee for each share.")
    min_fee: Number = Option(0.0, "X", "The least that an order costs.", argument="minimum")
    fee_cap: Number | None = Option(None, "X", "The highest fee, as a fraction of the order.", argument="cap")
    buy_rate: Number | None = Option(None, "X", "In place of --rate, for buys.")
    sell_rate: Number | None = Option(None, "X", "In place of --rate, for sells.")
    half_spread: Number = Option(0.0, "X", "Half the bid-ask spread, as a fraction of the price.")
    borrow_rate: Number = Option(0.0, "X", "A year's interest on short positions, as a fraction.")
    fees: dict[str, Any] = Option({}, argument="by_symbol")
    external_fees: bool = Option(False, help="Fees are billed outside the account.", argument="external")


class SolverOptions:
    """The options that limit the solver's search for the cheapest orders. They are passed to `Solver`."""

    gap: Number = Option(defaults.GAP, "X", "How far a plan's cost may be over the proven least.")
    time_limit: Number = Option(defaults.TIME_LIMIT, "SECONDS", "For each plan.")
    prove: bool | None = Option(
        None, help="Search until each plan is proven. Default: in plan, or with --gap or --time-limit."
    )


class SizerOptions(FeeOptions, SolverOptions):
    """The options that say how to trade toward the weights. They become `TradeCostSizer`'s params."""

    delta: Number = Option(defaults.DELTA, "X", "Trade when the drift is over this.")
    gamma: Number = Option(defaults.GAMMA, "X", "The distance allowed after trading.")
    fractional: bool | tuple[str, ...] = Option(False, help="Allow fractions of shares.")
    lots: Number | dict[str, Number] | None = Option(None, "N", "Trade in multiples of this many shares.")
    constraints: dict[str, Any] | tuple[Any, ...] = Option(
        {}, "NAME=VALUE", "A limit, such as max_orders=3 or buy_only=true.", flag="constraint"
    )
    objective: Literal["cost", "deviation"] = Option("cost", "NAME", "cost, or deviation from the weights.")
    theta: Number = Option(defaults.THETA, "X", "What deviation charges for traded value.", argument="")
    top_up: bool = Option(False, help="Extend the orders that are paid for anyway toward the weights.")
    lead: Number = Option(0.0, "X", "Aim this share of delta past the weights, where they are heading.")
    cash_buffer: Number | None = Option(
        None, "X", "Keep this fraction of the buys in cash. Default: what the broker needs."
    )
    sizer: str | type | None = Option(
        None, "NAME", "A TradeCostSizer, as module:Class or file.py:Class.", path="class", argument=""
    )
