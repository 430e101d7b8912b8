"""The options of the `tradecost paper` commands, which are also fields of `Settings`."""

from typing import Annotated

from tradecost.defaults import HISTORY
from tradecost.runs.options import Before, File, Number, Option, split_commas


class NameOptions:
    """The options that say which named strategy a paper command acts on, and where its records are kept."""

    name: str | None = Option(
        None,
        "NAME",
        "The configuration's name. Default: the stem of the settings or target file, or the strategy's name.",
        argument="",
        min_length=1,
        max_length=60,
    )
    state: File | None = Option(
        None, "DIR", "The folder of the order journal. Default ~/.local/state/tradecost.", path="input"
    )


class AccountOptions(NameOptions):
    """The options that both trading and the read-only commands, such as `paper status`, need."""

    symbols: Annotated[tuple[str, ...], Before(split_commas)] = Option(
        (), "A,B,C", "The strategy's symbols. Default: those of the target or the price file."
    )
    capital: Number | None = Option(
        None, "X", "Trade only a sleeve: a part of the account that starts with this much cash.", gt=0
    )
    history: int | None = Option(
        None, "BARS", f"Past daily bars for the strategy's warm-up. Default {HISTORY} or more.", ge=0
    )
    simulate: bool = Option(False, help="Use a simulated account, which needs no API keys.", argument="")


class TradingOptions:
    """The options of the two commands that run the strategy: `paper run` and `paper schedule`."""

    dry_run: bool = Option(False, help="Show the planned orders, but send none.")
    sell_others: bool = Option(False, help="Also sell holdings that are not among the strategy's symbols.")
    max_order_value: Number | None = Option(None, "X", "Send no orders if any is worth over X.", gt=0)
    max_turnover: Number | None = Option(None, "X", "Send no orders if turnover is over X, like 0.2.", gt=0)
    webhook: str | None = Option(
        None, "URL", "Post trades and alerts here as JSON, for Slack or Discord.", argument="", repr=False
    )
    heartbeat: str | None = Option(
        None, "URL", "Call this uptime monitor after each successful run.", argument="", repr=False
    )


class RunOptions:
    """The options of `paper run` that a schedule ignores."""

    force: bool = Option(False, help="Rebalance whatever the drift, and even during `paper pause`.")


class ScheduleOptions:
    """The option that says when in each trading session a scheduled run is due."""

    at: str = Option("open+30", "TIME", "When the daily run is due: open+MINUTES or close-MINUTES.")
