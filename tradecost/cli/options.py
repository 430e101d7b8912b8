"""The options that commands share. Each is text until `Settings` has checked it."""

from typing import Annotated, Any, TypeAlias

import typer

Options: TypeAlias = dict[str, Any]


def value(metavar: str, help: str) -> Any:
    return Annotated[str | None, typer.Option(metavar=metavar, help=help, show_default=False)]


def switch(help: str, *names: str) -> Any:
    return Annotated[bool | None, typer.Option(*names, help=help, show_default=False)]


def pairs(help: str) -> Any:
    return Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help=f"{help} Can be repeated.")]


FILES: Options = {
    "date_order": value("ORDER", "dmy, mdy or ymd, where a file's dates leave it open."),
    "decimal": value("MARK", "point or comma, where a file's numbers leave it open."),
    "duplicates": value("WHICH", "first or last: the row to keep, of two for one date that disagree."),
    "sheet": value("NAME", "Which sheet of a workbook to read."),
}

REPORT: Options = {"report": value("FILE", "Write a self-contained HTML page.")}

STATISTICS: Options = {
    "rebalance": value(
        "DATE", "The rebalance that the page explains. Default: the one with the most orders."
    ),
    "risk_free": value("X", "The yearly risk-free rate, for the Sharpe and Sortino ratios. Default 0."),
    "benchmark": value("NAME", "A symbol among the prices, or a price file with one symbol."),
}

GENERAL: Options = {
    "config": value("FILE", "A TOML file with any of these options. The command line overrides it."),
    "json": switch("Print one JSON object, and nothing else, on standard output.", "--json"),
}

STRATEGY: Options = {
    "strategy": value(
        "NAME", "momentum (the default), optimised, enhanced-index, module:Class or file.py:Class."
    ),
    "param": pairs("A strategy parameter."),
    "target": value("FILE", "Fixed or dated weights, in place of a strategy."),
    "members": value("FILE", "For enhanced-index: symbol,weight,sector,market cap, with or without a date."),
    "alpha": value("FILE", "For enhanced-index: symbol,alpha, with or without a date. Default: momentum."),
    "trigger": value("RULE", "drift (the default), band=0.05, weekly, monthly, quarterly; join with & or |."),
}

SIZER: Options = {
    "delta": value("X", "Trade when the drift is over this. Default 0.10."),
    "gamma": value("X", "The distance allowed after trading. Default 0.025."),
    "per_order": value("X", "The fee for each order. Default 5."),
    "rate": value("X", "The fee as a fraction of an order's value. Default 0.0025."),
    "per_share": value("X", "The fee for each share."),
    "min_fee": value("X", "The least that an order costs."),
    "fee_cap": value("X", "The most that an order costs, as a fraction of its value."),
    "buy_rate": value("X", "In place of --rate, for buys."),
    "sell_rate": value("X", "In place of --rate, for sells."),
    "half_spread": value("X", "Half the bid-ask spread, as a fraction of the price."),
    "borrow_rate": value("X", "A year's interest on short positions, as a fraction."),
    "external_fees": switch("Fees are billed outside the account."),
    "fractional": switch("Allow fractions of shares."),
    "lots": value("N", "Trade in multiples of this many shares."),
    "constraint": pairs("A limit, such as max_orders=3 or buy_only=true."),
    "objective": value("NAME", "cost (the default), or deviation for Valle's second stage."),
    "theta": value("X", "What the deviation objective charges for traded value. Default 0.05."),
    "top_up": switch("Extend the orders that are paid for anyway toward the weights."),
    "cash_buffer": value("X", "Keep this fraction of the buys in cash. Default: what the broker needs."),
    "gap": value("X", "How far a plan's cost may be over the proven least. Default 0.01."),
    "time_limit": value("SECONDS", "For each plan. Default 10."),
    "sizer": value("NAME", "A subclass of TradeCostSizer, as module:Class or file.py:Class."),
}

PRICES: Options = {"prices": value("PATH", "Daily prices: a file, or a folder with a file a symbol.")}

BACKTEST: Options = {
    "start": value("DATE", "The first day to trade. Earlier rows warm the strategy up."),
    "end": value("DATE", "The last day."),
    "cash": value("X", "The starting cash. Default 25000."),
    "fill": value("WHEN", "next-open (the default) or close."),
}

ORDERS: Options = {"orders": value("FILE", "Write date,symbol,shares,price,fee as CSV.")}

ACCOUNT: Options = {
    "symbols": value("A,B,C", "The strategy's symbols. Default: those of the target or the price file."),
    "state": value("DIR", "Where the journal is kept. Default ~/.local/state/tradecost."),
    "history": value("BARS", "Completed daily bars to warm the strategy up with. Default 400 or more."),
    "simulate": switch("Use a local simulator with the sample prices. It needs no keys."),
}

TRADING: Options = {
    "dry_run": switch("Show the plan, and send nothing."),
    "sell_others": switch("Sell the stocks that are not among the strategy's symbols."),
    "max_order_value": value("X", "Send nothing if an order is worth more."),
    "max_turnover": value("X", "Send nothing if the run's turnover is higher."),
    "webhook": value("URL", "Post trades and failures here, as JSON."),
}

SCHEDULE: Options = {"at": value("TIME", "open+MINUTES or close-MINUTES. Default open+30.")}
