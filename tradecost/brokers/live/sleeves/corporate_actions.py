"""Recording splits and other corporate actions in the holdings of each configuration that trades an account.

`fetch_actions` stores the actions that the venue lists. `book_actions` waits until the account's positions
show an action, and then books each configuration's share of the change as a dated adjustment. Until then the
symbol is not traded, because a paper account may apply an action late or never.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from tradecost.accounting import exact_shares
from tradecost.brokers.live.account import PaperAccount, paper_command
from tradecost.brokers.live.journal import AccountStatement, ActionState, StoredAction
from tradecost.brokers.live.records import SHARE_DUST
from tradecost.brokers.live.sleeves.ownership import Owners
from tradecost.brokers.live.venue import CorporateAction, Position, shares_of
from tradecost.errors import BrokerError, InputError, log

_LISTING_DELAY = timedelta(days=7)
"""A venue may list a corporate action up to this long after it took effect."""
_LONGEST_WATCH = timedelta(days=60)
"""How long runs keep checking whether the venue has belatedly applied a corporate action that it skipped.

The time is limited because each check reads all the orders since the action.
"""
_CENT = 0.01


@dataclass(frozen=True)
class Discrepancy:
    """A position at the venue that the journal cannot explain, so its symbol must not be traded."""

    why: str
    price: float = 0.0
    """The price at which to value the holding until its share count is explained, or 0 for the market price.

    Undervaluing it would make all the other holdings look overweight, and cause needless sales.
    """


def how_to_accept(symbol: str, name: str) -> str:
    """The advice to run `paper accept`, which ends a message about a discrepancy in `symbol`."""
    return f"{paper_command(f'accept {symbol}', name)} accepts the position as it stands"


def fetch_actions(account: PaperAccount, today: date) -> None:
    """Store the recent corporate actions of all configurations, so that one that rarely runs misses none."""
    owners = Owners.of(account).all
    since = min((owner.configuration.checked or today for owner in owners if owner.symbols), default=today)
    try:
        symbols = set().union(*(owner.symbols for owner in owners))
        actions = account.venue.corporate_actions(symbols, since - _LISTING_DELAY, today + _LISTING_DELAY)
    except (BrokerError, InputError) as error:  # Some API keys may trade but not read corporate actions.
        log.warning("Could not check for splits and other corporate actions: %s.", error)
        return
    with account.books.transaction():
        for owner in owners:
            first, symbols = (owner.configuration.checked or today) - _LISTING_DELAY, owner.symbols
            due = (action for action in actions if first <= action.day <= today and action.symbol in symbols)
            account.books.add_actions(owner.name, due)
            owner.configuration.checked = today
            account.books.save(owner.configuration)


def book_actions(
    account: PaperAccount, positions: Mapping[str, Position], now: datetime
) -> dict[str, Discrepancy]:
    """Book each stored corporate action that the positions show.

    Returns:
        A discrepancy for each of the running configuration's symbols whose action the venue has not applied.
    """
    discrepancies: dict[str, Discrepancy] = {}
    for name in account.books.configurations():
        for action, state in _pending(account.books.actions(name), now.date()):
            check = _ActionCheck(account, action, positions)
            if state == ActionState.WAIVED:
                check.allow_for_trades()
            if check.is_applied and check.lacks_cash_in_lieu(now):
                with account.books.transaction():
                    account.books.set_action_state(name, action, ActionState.WAIVED)
            elif check.is_applied:
                with account.books.transaction():
                    check.book(name, now)
                    account.books.set_action_state(name, action, ActionState.BOOKED)
            elif state == ActionState.OPEN and name == account.journal.name:
                discrepancies = check.discrepancies() | discrepancies
    return discrepancies


def current_symbols(
    account: PaperAccount, symbols: Collection[str], known: Collection[str], today: date
) -> dict[str, str]:
    """Map each of the user's `symbols` to the symbol under which the company trades now, after any renames.

    A symbol that the user adds long after it was renamed is left as it is, since it may by now belong to
    another company. `known` are the symbols of the configuration's last run, which tell what was added.
    """
    current, actions = {symbol: symbol for symbol in symbols}, account.books.actions(account.journal.name)
    for action, state in actions:
        if state != ActionState.OPEN and action.successor and action.successor not in current.values():
            current = {s: action.successor if now == action.symbol else now for s, now in current.items()}
    recent = {action.successor for action, _ in actions if action.day >= today - _LISTING_DELAY}
    return {s: now if s in known or now in known or now in recent else s for s, now in current.items()}


def _pending(actions: list[StoredAction], today: date) -> Iterator[StoredAction]:
    """The stored corporate actions that must still be checked against the account's positions.

    These are the ones not yet recorded, and the waived ones: those that trading went on without, but that the
    venue may yet apply. A waived action is dropped after 60 days, or once its symbol has a later action,
    whose effect could be mistaken for it.
    """
    for index, (action, state) in enumerate(actions):
        is_last = all(set(later.symbols).isdisjoint(action.symbols) for later, _ in actions[index + 1 :])
        is_watched = state == ActionState.WAIVED and is_last and today <= action.day + _LONGEST_WATCH
        if state == ActionState.OPEN or is_watched:
            yield action, state


class _ActionCheck:
    """Compares the account's shares before a corporate action with its shares now, net of trades since."""

    def __init__(
        self, account: PaperAccount, action: CorporateAction, positions: Mapping[str, Position]
    ) -> None:
        self._account, self._action, self._positions = account, action, positions
        self._statement = account.books.last_statement(action.day)
        midnight = datetime.combine(action.day, time(), account.venue.rules.zone)
        start = self._statement or AccountStatement(midnight, 0, {}, {})
        self._before, self._after = defaultdict(float, start.shares), defaultdict(float, shares_of(positions))
        external = (
            ((order.filled_at or start.time).date(), order.symbol, order.filled)
            for order in account.external_fills(start.time)
        )
        for day, symbol, shares in (*account.books.fills_after(start), *external):
            if day >= action.day:
                self._after[symbol] -= shares
            elif self._statement:
                self._before[symbol] += shares
        self._converted = self._before[action.symbol]

    def allow_for_trades(self) -> None:
        """Allow for a venue that applies a split or other corporate action late, after more trading.

        If 100 shares were held on the ex-date and 10 were bought since, a late split converts all 110.
        """
        symbol = self._action.symbol
        traded = shares_of(self._positions).get(symbol, 0.0) - self._after[symbol]
        if not self.is_applied and abs(self._converted + traded) > SHARE_DUST:
            self._converted += traded

    @property
    def is_applied(self) -> bool:
        """Whether the account's positions show that the venue has carried out the corporate action.

        If the symbol was not held before the ex-date, there is nothing to carry out, so it counts as done
        unless shares have appeared that no trade explains.
        """
        if not self._statement or abs(self._before[self._action.symbol]) <= SHARE_DUST:
            return abs(self._after[self._action.symbol]) <= SHARE_DUST
        return all(_is_rounding_of(self._after[s], self._due(s)) for s in self._action.symbols)

    def lacks_cash_in_lieu(self, now: datetime) -> bool:
        """Whether a corporate action should only have paid cash for a fractional share, and has not yet.

        The amount is matched to within 10%, because the venue pays it at the price of another moment.
        """
        symbols = self._action.symbols
        if any(abs(self._after[s] - self._before[s]) > SHARE_DUST for s in symbols):
            return False
        if (due := sum(map(self._cash_in_lieu, symbols))) < _CENT:
            return False
        statements = self._statement, self._account.books.last_statement(now.date() + timedelta(days=1))
        return not any(math.isclose(self._income_since(each), due, rel_tol=0.1) for each in statements)

    def book(self, name: str, now: datetime) -> None:
        """Record one configuration's part of the shares and cash that a corporate action brought.

        If the configuration held 30 of the account's 100 shares, a 2-for-1 split adds 30 shares to its
        records. Shares that were already added since the ex-date to match the account, as by `paper accept`,
        are not added again. A holding of whole shares stays whole. A configuration with its own cash gets no
        more than has really arrived, because a paper account may not pay it.
        """
        action, books, owners = self._action, self._account.books, Owners.of(self._account)
        owner = next(each for each in owners.all if each.name == name)
        held = books.book(name, before=action.day).shares.get(action.symbol, 0.0)
        part = held / self._before[action.symbol] if abs(self._before[action.symbol]) > SHARE_DUST else 0.0
        if not part:
            return
        booked = books.adjusted_since(name, action.day)
        shares, cash = {}, part * self._converted * action.cash
        for symbol in action.symbols:
            exact = part * (self._after[symbol] - self._before[symbol])
            is_whole = all(float(each).is_integer() for each in (held, round(self._after[symbol], 9)))
            shares[symbol] = (math.trunc(round(exact, 6)) if is_whole else exact) - booked.get(symbol, 0.0)
            cash += part * self._cash_in_lieu(symbol)
            owner.configuration.outside.pop(symbol, None)
        if cash > 0 and owner.has_sleeve:
            cash = min(cash, max(owners.unallocated_cash(self._account.venue.account().cash), 0.0))
        books.adjust(name, now, str(action), shares, cash=cash)
        books.save(owner.configuration)

    def discrepancies(self) -> dict[str, Discrepancy]:
        action, symbol, venue = self._action, self._action.symbol, self._account.venue.name
        wrong = next((s for s in action.symbols if not _is_rounding_of(self._after[s], self._due(s))), symbol)
        why = (
            f"after {action} there should be {exact_shares(self._due(wrong)):f} {wrong}, "
            f"but {venue} shows {exact_shares(self._after[wrong]):f}"
            if self._statement
            else f"the journal is too new to tell whether {venue} has applied {action}"
        )
        why, price = f"{why}; {how_to_accept(symbol, self._account.journal.name)}", 0.0
        with suppress(ZeroDivisionError):
            old = self._statement and self._statement.prices.get(symbol)
            new = sum(rate * self._price(each) for each, rate in action.shares.items()) + action.cash
            price = (old or new) * max(1.0, self._before[symbol] / self._after[symbol])
        return dict.fromkeys(action.symbols, Discrepancy(why)) | {symbol: Discrepancy(why, price)}

    def _cash_in_lieu(self, symbol: str) -> float:
        return max(self._due(symbol) - self._after[symbol], 0.0) * self._price(symbol)

    def _income_since(self, statement: AccountStatement | None) -> float:
        """The change in the account's cash, since a stored record of its balances, that no trade explains."""
        if not statement or statement.cash is None:
            return 0.0
        external = sum(order.filled * order.price for order in self._account.external_fills(statement.time))
        change = self._account.venue.account().cash - statement.cash
        return change + self._account.books.spent_after(statement) + external

    def _due(self, symbol: str) -> float:
        """The shares of `symbol` that the account should have after the corporate action."""
        gone = self._converted if symbol == self._action.symbol else 0.0
        return self._before[symbol] - gone + self._converted * self._action.shares.get(symbol, 0.0)

    def _price(self, symbol: str) -> float:
        return self._positions[symbol].price if symbol in self._positions else 0.0


def _is_rounding_of(shares: float, exact: float) -> bool:
    is_rounded_to_whole = round(shares, 9).is_integer() and abs(shares - exact) < 1 - 1e-6
    return is_rounded_to_whole or math.isclose(shares, exact, rel_tol=1e-6, abs_tol=1e-6)
