"""Translating Alpaca's corporate actions into the shares and cash that replace one share."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any

from tradecost.brokers.alpaca.replies import amount
from tradecost.brokers.live import CorporateAction


def _rate(raw: Any, new: str, old: str) -> float:
    return amount(raw[f"{new}_rate"]) / amount(raw[f"{old}_rate"])


def _split(raw: Any) -> dict[str, float]:
    return {raw.get("new_symbol") or raw["symbol"]: _rate(raw, "new", "old")}


def _spin_off(raw: Any) -> dict[str, float]:
    return {raw["source_symbol"]: 1.0, raw["new_symbol"]: _rate(raw, "new", "source")}


def _unit_split(raw: Any) -> dict[str, float]:
    return {raw[f"{part}_symbol"]: _rate(raw, part, "old") for part in ("new", "alternate")}


def _merger(raw: Any) -> dict[str, float]:
    return {raw["acquirer_symbol"]: _rate(raw, "acquirer", "acquiree")}


KINDS: dict[str, tuple[str, Callable[[Any], dict[str, float]], str | None]] = {
    "forward_split": ("symbol", _split, None),
    "reverse_split": ("symbol", _split, None),
    "stock_dividend": ("symbol", lambda raw: {raw["symbol"]: 1 + amount(raw["rate"])}, None),
    "unit_split": ("old_symbol", _unit_split, None),
    "spin_off": ("source_symbol", _spin_off, None),
    "name_change": ("old_symbol", lambda raw: {raw["new_symbol"]: 1.0}, None),
    "stock_merger": ("acquiree_symbol", _merger, None),
    "stock_and_cash_merger": ("acquiree_symbol", _merger, "cash_rate"),
    "cash_merger": ("acquiree_symbol", lambda _: {}, "rate"),
    "redemption": ("symbol", lambda _: {}, "rate"),
    "worthless_removal": ("symbol", lambda _: {}, None),
}
"""For each of Alpaca's action types: its symbol field, a function for the new shares, and its cash field."""


def actions_in(listed: Mapping[str, Any]) -> Iterator[CorporateAction]:
    """The listed actions that change a position. A name change that keeps the symbol is left out."""
    for kind, (symbol, shares, cash) in KINDS.items():
        for raw in listed.get(f"{kind}s") or ():
            day = raw.get("ex_date") or raw.get("effective_date") or raw["process_date"]
            action = CorporateAction(
                kind=kind.replace("_", " ").replace("spin off", "spin-off"),
                day=date.fromisoformat(day),
                symbol=raw[symbol],
                shares={new: rate for new, rate in shares(raw).items() if new},
                cash=amount(raw[cash]) if cash else 0.0,
            )
            if action.shares != {action.symbol: 1.0}:
                yield action
