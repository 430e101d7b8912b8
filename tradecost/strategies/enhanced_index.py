"""Enhanced indexing: a small portfolio that tries to beat an index, after Roebers, Selvi and Vera."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from tradecost.core import CASH, Spellings, sums_to
from tradecost.data import Market, bars_a_year, trading_days
from tradecost.errors import InfeasibleError, InputError, log
from tradecost.optim import constraints as limits
from tradecost.optim import select_sparse
from tradecost.optim.constraints import Constraint, Outcome, SelectionLimit
from tradecost.strategies.estimates import shrunk_covariance
from tradecost.strategies.reselecting import Reselecting

# Past returns overstate future ones, so a momentum z-score of 1 counts as only 1% of expected excess return.
_ALPHA_PER_DEVIATION = 0.01
_LIMIT_PARAMETERS = {
    "sector_limit": limits.ActiveGroups,
    "size_limit": limits.ActiveGroups,
    "beta_limit": limits.ActiveBeta,
}
"""The class of default constraint that each of `EnhancedIndex`'s limit parameters controls."""


@dataclass(frozen=True)
class SwitchedOff(SelectionLimit):
    """A placeholder that removes `EnhancedIndex`'s default constraints of the class `kind`."""

    kind: type[Constraint]

    def slack(self, outcome: Outcome) -> Iterable[float]:
        return ()


def default_mandate(
    covariance: pd.DataFrame,
    benchmark: Any,
    sectors: Any,
    sizes: Any,
    sector_limit: float = 0.10,
    size_limit: float = 0.10,
    beta_limit: float = 0.10,
    betas: Any = None,
) -> list[Constraint]:
    """`EnhancedIndex`'s default constraints. A stock's beta is estimated from the covariance if not given."""
    quintiles = np.ceil(5 * sizes.rank(method="first", pct=True))
    estimates = covariance @ benchmark / (benchmark @ covariance @ benchmark)
    return [
        limits.Cardinality(min=50, max=70),
        limits.BuyIn(0.001),
        limits.ActiveShare(min=0.6),
        limits.TrackingError(min=0.05, max=0.10),
        limits.ActiveBounds(0.05),
        limits.ActiveGroups(sectors, sector_limit),
        limits.ActiveGroups(quintiles, size_limit),
        limits.ActiveBeta(estimates if betas is None else betas.fillna(estimates), beta_limit),
    ]


def _as_a_stock(symbol: str, members: pd.Index) -> str:
    """Rename a former member whose ticker is CASH or USD, so that its weight is not mistaken for cash."""
    return f"the stock {symbol}" if symbol not in members and CASH.fullmatch(symbol) else symbol


class EnhancedIndex(Reselecting):
    """Holds 50 to 70 of an index's members, trading expected excess return (alpha) against tracking error.

    The default constraints are those of Roebers, Selvi and Vera. Returns and risks are yearly fractions.

    Args:
        members: A DataFrame with the columns symbol, weight, sector and market_cap, and optionally date,
            beta and alpha. With dates, the latest rows up to each selection count.
        alpha: A DataFrame with the columns symbol and alpha, and optionally date. By default the alphas
            are those in `members`, or else come from momentum.
        window: How many bars of returns the covariance and the momentum are estimated from.
        every: How often to select: daily, weekly, four-weekly, monthly, quarterly or yearly.
        constraints: Further constraints. Each replaces the default constraints of its own class.
        risk_tolerance: How much the alpha counts against the variance of the return over the index's.
        turnover_cost: What is taken off the expected return for each unit of weight that is traded.
        sector_limit: The most by which a sector's weight may differ from its weight in the index.
        size_limit: The same limit for each fifth of the members, ranked by market cap.
        beta_limit: The most by which the portfolio's beta may differ from the index's.
        seed: Seeds the search, so that a run can be repeated.
    """

    params = (
        ("every", "four-weekly"),
        ("members", None),
        ("alpha", None),
        ("risk_tolerance", 5.0),
        ("turnover_cost", 0.005),
        ("sector_limit", 0.10),
        ("size_limit", 0.10),
        ("beta_limit", 0.10),
        ("seed", 0),
    )

    _solve = staticmethod(select_sparse)

    def start(self) -> None:
        """Check the parameters before the first bar.

        Raises:
            InputError: `members` or `alpha` lacks a column, the members' weights sum to neither 1 nor 100,
                or a limit is set both by a parameter and in `constraints`.
        """
        super().start()
        self._ranks_all_symbols = False
        self._warned_of: set[str] = set()
        self._replaced = {
            rule.kind if isinstance(rule, SwitchedOff) else type(rule) for rule in self.p.constraints
        }
        for name, kind in _LIMIT_PARAMETERS.items():
            if kind in self._replaced and not self.p.isdefault(name):
                raise InputError(
                    f"{name} sets the default {kind.__name__}, which your constraints replace; leave one out"
                )
        if not isinstance(members := self.p.members, pd.DataFrame):
            raise InputError("members is missing: name the index's members with --members")
        if missing := sorted({"symbol", "weight", "sector", "market_cap"}.difference(members.columns)):
            raise InputError(f"members has no {missing[0]} column")
        if self.p.alpha is not None and not {"symbol", "alpha"} <= set(getattr(self.p.alpha, "columns", ())):
            raise InputError("alpha must be a table with the columns symbol and alpha")
        for name in {"weight", "market_cap", "beta", "alpha"}.intersection(members.columns):
            if not pd.api.types.is_numeric_dtype(members[name].infer_objects()):
                raise InputError(f"the {name} column of members must hold numbers")
        for day, rows in members.groupby("date") if "date" in members else [(None, members)]:
            if not sums_to(total := rows["weight"].sum(), 1) and not sums_to(total, 100):
                when = f" on {day:%Y-%m-%d}" if isinstance(day, date) else ""
                raise InputError(f"the members' weights sum to {total:g}{when}, and not to 1")

    def _select(
        self, day: date, returns: pd.DataFrame, current: Mapping[str, float], constraints: list[Constraint]
    ) -> "pd.Series[float]":
        members = self._rows_on(day, self.p.members, "members")
        members = members[members["weight"] > 0]
        if sums_to(members["weight"].sum(), 100):
            members = members.assign(weight=members["weight"] / 100)
        self._warn_of_missing(day, members["weight"].drop(returns.columns, errors="ignore"))
        members = members[members.index.isin(returns.columns)]
        if members.empty:
            raise InfeasibleError("no member has a full window of prices")
        for symbol in members.index[members["market_cap"].isna() | (members["sector"] == "")][:1]:
            raise InputError(f"the member {symbol} needs a sector and a market cap")
        returns, benchmark = returns[members.index], members["weight"] / members["weight"].sum()
        covariance = shrunk_covariance(returns) * bars_a_year(returns.index)
        widths = self.p.sector_limit, self.p.size_limit, self.p.beta_limit
        defaults = default_mandate(
            covariance, benchmark, members["sector"], members["market_cap"], *widths, members.get("beta")
        )
        mandate = [rule for rule in defaults if type(rule) not in self._replaced]
        return self._solve(
            self._alpha(day, returns, members),
            covariance,
            risk_tolerance=self.p.risk_tolerance,
            benchmark=benchmark,
            constraints=[*mandate, *constraints],
            current={_as_a_stock(symbol, members.index): weight for symbol, weight in current.items()},
            turnover_cost=self.p.turnover_cost,
            seed=self.p.seed,
        ).weights

    def _warn_of_missing(self, day: date, weights: "pd.Series[float]") -> None:
        """Warn, once for each symbol, of index members that are left out for lack of price history."""
        largest_first = weights.sort_values(ascending=False).index
        if new := [symbol for symbol in largest_first if symbol not in self._warned_of]:
            self._warned_of.update(new)
            named = ", ".join(f"{symbol} ({weights[symbol]:.2%})" for symbol in new)
            missing = f"In all, {weights.sum():.2%} of the index is missing"
            log.warning("%s: left out members that lack a window of prices: %s. %s.", day, named, missing)

    def _alpha(self, day: date, returns: pd.DataFrame, members: pd.DataFrame) -> "pd.Series[float]":
        table = members if self.p.alpha is None else self._rows_on(day, self.p.alpha, "alpha scores")
        if "alpha" in table:
            scores = table["alpha"].dropna()
            if missing := sorted(set(returns.columns) - set(scores.index)):
                raise InputError(f"the member {missing[0]} has no alpha score on {day}")
            return scores[returns.columns]
        # Last month's winners tend to give some back, so momentum leaves that month out.
        last_month = round(bars_a_year(returns.index) / 12)
        earlier = returns.iloc[: max(len(returns) - last_month, len(returns) // 2)]
        momentum = (1 + earlier).prod().apply(np.log)
        scores = pd.Series((momentum - momentum.mean()) / momentum.std(), dtype=float)
        return scores.fillna(0).clip(-3, 3) * _ALPHA_PER_DEVIATION

    def _rows_on(self, day: date, table: pd.DataFrame, noun: str) -> pd.DataFrame:
        """A dated table's latest rows as of `day`, indexed by symbol as the feeds spell it."""
        if "date" in table:
            table = table.assign(date=trading_days(table["date"], noun.removesuffix("s")))
            table = table[table["date"] <= pd.Timestamp(day)]
            if table.empty:
                raise InfeasibleError(f"there are no {noun} dated {day} or earlier")
            table = table[table["date"] == table["date"].max()]
        feeds = Spellings(Market.of(self).symbols)
        table = table.set_axis(list(map(feeds.respell, table["symbol"]))).sort_index()
        for symbol in table.index[table.index.duplicated()][:1]:
            raise InputError(f"{symbol} has more than one row among the {noun} on {day}")
        return table
