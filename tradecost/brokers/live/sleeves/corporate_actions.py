"""Bringing the books into line with corporate actions, and finding where the account disagrees with them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from tradecost.accounting import Adjustment, exact_shares
from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.journal import AccountStatement, ActionState
from tradecost.brokers.live.records import SHARE_DUST
from tradecost.brokers.live.sleeves.ownership import Owners
from tradecost.brokers.live.sleeves.registration import LOOK_BACK, command
from tradecost.brokers.live.venue import (
    CorporateAction,
    Position,
    shares_of,
)
from tradecost.errors import BrokerError, InputError, log

# Watching for an action reads every order since, so it cannot go on for ever.
_LONGEST_WATCH = timedelta(days=60)
_CENT = 0.01


@dataclass(frozen=True)
class Discrepancy:
    """A position that cannot be trusted."""

    why: str
    price: float = 0.0
    """What each of the name's shares counts for meanwhile, if not the market's price. Too low a value
    would make every other holding look too large."""


def list_actions(account: PaperAccount, today: date) -> None:
    """Store those that concern any name, since one that runs rarely must not lose what it is paid."""
    owners = Owners.of(account).all
    since = min((owner.configuration.checked or today for owner in owners if owner.symbols), default=today)
    try:
        symbols = set().union(*(owner.symbols for owner in owners))
        actions = account.venue.corporate_actions(symbols, since - LOOK_BACK, today + LOOK_BACK)
    except (BrokerError, InputError) as error:  # Keys that may trade can be refused this list.
        log.warning("Could not check for splits and other corporate actions: %s.", error)
        return
    with account.books.transaction():
        for owner in owners:
            first, symbols = (owner.configuration.checked or today) - LOOK_BACK, owner.symbols
            due = (action for action in actions if first <= action.day <= today and action.symbol in symbols)
            account.books.add_actions(owner.name, due)
            owner.configuration.checked = today
            account.books.save(owner.configuration)


def apply_actions(
    account: PaperAccount, positions: Mapping[str, Position], now: datetime
) -> dict[str, Discrepancy]:
    """Book the actions that the account shows, and return the name's symbols in which it does not."""
    discrepancies: dict[str, Discrepancy] = {}
    for name in account.books.configurations():
        for action, state in _awaited(account.books.actions(name), now.date()):
            check = _ActionCheck(account, action, positions)
            if state == ActionState.WAIVED:
                check.allow_for_trades()
            if check.is_applied and check.lacks_its_cash(now):
                with account.books.transaction():
                    account.books.settle(name, action, ActionState.WAIVED)
            elif check.is_applied:
                with account.books.transaction():
                    check.enter(name, now)
                    account.books.settle(name, action, ActionState.BOOKED)
            elif state == ActionState.OPEN and name == account.journal.name:
                discrepancies = check.discrepancies() | discrepancies
    return discrepancies


def _awaited(
    actions: list[tuple[CorporateAction, ActionState]], today: date
) -> Iterator[tuple[CorporateAction, ActionState]]:
    """A later action on the same symbol could pass for one that was waived."""
    for index, (action, state) in enumerate(actions):
        is_last = all(set(later.symbols).isdisjoint(action.symbols) for later, _ in actions[index + 1 :])
        is_watched = state == ActionState.WAIVED and is_last and today <= action.day + _LONGEST_WATCH
        if state == ActionState.OPEN or is_watched:
            yield action, state


def disagreements(
    account: PaperAccount, owners: Owners, positions: Mapping[str, Position]
) -> dict[str, Discrepancy]:
    """The symbols in which the account has changed behind a sleeve's back."""
    own, shares, discrepancies = owners.own, shares_of(positions), {}
    if not own.has_sleeve:
        return {}
    # Where the sleeve has no shares, whatever the account has is someone else's.
    known = {symbol: held for symbol, held in own.configuration.outside.items() if own.held(symbol)}
    own.configuration.outside = {symbol: owners.loose(symbol, shares) for symbol in own.symbols} | known
    with account.books.transaction():
        account.books.save(own.configuration)
    for symbol, held in own.book.shares.items():
        if extra := surplus(owners, symbol, shares):
            booked, shown = exact_shares(held), exact_shares(held + extra)
            why = f"the sleeve has {booked:f} {symbol}, but the account shows {shown:f} for it"
            market = positions[symbol].price if symbol in positions else 0.0
            price = _likelier_price(account, symbol, market, market * (1 + extra / held))
            discrepancies[symbol] = Discrepancy(f"{why}; {_how_to_accept(symbol, own.name)}", price)
    return discrepancies


def _likelier_price(account: PaperAccount, symbol: str, if_traded: float, if_split: float) -> float:
    """Someone has traded the sleeve's shares, or they have split. Its own last trade's price tells which."""
    changed = account.books.last_change(account.journal.name, symbol)
    seen = changed and account.books.last_statement(changed.date() + timedelta(days=1))
    if not seen or min(if_traded, if_split, then := seen.prices.get(symbol, 0.0)) <= 0:
        return max(if_traded, if_split)
    return min(if_traded, if_split, key=lambda price: abs(math.log(price / then)))


def surplus(owners: Owners, symbol: str, shares: Mapping[str, float]) -> float:
    """How many more shares the account has than the sleeve expects."""
    loose = owners.loose(symbol, shares)
    extra = loose - owners.own.configuration.outside.get(symbol, loose)
    return extra if abs(extra) > SHARE_DUST else 0.0


def _how_to_accept(symbol: str, name: str) -> str:
    return f"{command(f'accept {symbol}', name)} accepts the position as it stands"


class _ActionCheck:
    """The account's shares on either side of an action, with all trades since taken out."""

    def __init__(
        self, account: PaperAccount, action: CorporateAction, positions: Mapping[str, Position]
    ) -> None:
        self._account, self._action, self._positions = account, action, positions
        self._seen = account.books.last_statement(action.day)
        seen = self._seen or AccountStatement(
            datetime.combine(action.day, time(), account.venue.rules.zone), 0, {}, {}
        )
        self._before, self._after = defaultdict(float, seen.shares), defaultdict(float, shares_of(positions))
        strangers = (
            ((order.filled_at or seen.time).date(), order.symbol, order.filled)
            for order in account.fills_of_others(seen.time)
        )
        for day, symbol, shares in (*account.books.fills_after(seen), *strangers):
            if day >= action.day:
                self._after[symbol] -= shares
            elif self._seen:
                self._before[symbol] += shares
        self._converted = self._before[action.symbol]

    def allow_for_trades(self) -> None:
        """A waived position is traded on, so Alpaca may have converted the shares that it had by then."""
        symbol = self._action.symbol
        traded = shares_of(self._positions).get(symbol, 0.0) - self._after[symbol]
        if not self.is_applied and abs(self._converted + traded) > SHARE_DUST:
            self._converted += traded

    @property
    def is_applied(self) -> bool:
        """An action on what was not held counts as applied."""
        if not self._seen or abs(self._before[self._action.symbol]) <= SHARE_DUST:
            return abs(self._after[self._action.symbol]) <= SHARE_DUST
        return all(_is_rounding_of(self._after[s], self._due(s)) for s in self._action.symbols)

    def lacks_its_cash(self, now: datetime) -> bool:
        """Where the action only pays for a fraction of a share, that payment is the one sign of it."""
        symbols = self._action.symbols
        if any(abs(self._after[s] - self._before[s]) > SHARE_DUST for s in symbols):
            return False
        if (due := sum(map(self._cash_for_fraction, symbols))) < _CENT:
            return False
        statements = self._seen, self._account.books.last_statement(now.date() + timedelta(days=1))
        # It was paid at the price of another moment.
        return not any(math.isclose(self._income_since(seen), due, rel_tol=0.1) for seen in statements)

    def enter(self, name: str, now: datetime) -> None:
        """Give the name its part of the change. Whatever its book has made of the change so far is undone."""
        action, names, owners = self._action, self._account.books, Owners.of(self._account)
        owner = next(each for each in owners.all if each.name == name)
        held = names.book(name, before=action.day).shares.get(action.symbol, 0.0)
        part = held / self._before[action.symbol] if abs(self._before[action.symbol]) > SHARE_DUST else 0.0
        if not part:
            return
        booked = names.adjusted_since(name, action.day)
        shares, cash = {}, part * self._converted * action.cash
        for symbol in action.symbols:
            exact = part * (self._after[symbol] - self._before[symbol])
            # A name that holds whole shares of a position goes on doing so.
            is_whole = all(float(each).is_integer() for each in (held, round(self._after[symbol], 9)))
            shares[symbol] = (math.trunc(round(exact, 6)) if is_whole else exact) - booked.get(symbol, 0.0)
            cash += part * self._cash_for_fraction(symbol)
            owner.configuration.outside.pop(symbol, None)
        if cash > 0 and owner.has_sleeve:  # A paper account may not have paid it.
            cash = min(cash, max(owners.loose_cash(self._account.venue.account().cash), 0.0))
        names.adjust(name, now, str(action), Adjustment(cash, shares))
        names.save(owner.configuration)

    def discrepancies(self) -> dict[str, Discrepancy]:
        action, symbol, venue = self._action, self._action.symbol, self._account.venue.name
        wrong = next((s for s in action.symbols if not _is_rounding_of(self._after[s], self._due(s))), symbol)
        why = (
            f"after {action} there should be {exact_shares(self._due(wrong)):f} {wrong}, "
            f"but {venue} shows {exact_shares(self._after[wrong]):f}"
            if self._seen
            else f"the journal is too new to tell whether {venue} has applied {action}"
        )
        why, price = f"{why}; {_how_to_accept(symbol, self._account.journal.name)}", 0.0
        with suppress(ZeroDivisionError):
            old = self._seen and self._seen.prices.get(symbol)
            new = sum(rate * self._price(each) for each, rate in action.shares.items()) + action.cash
            price = (old or new) * max(1.0, self._before[symbol] / self._after[symbol])
        return dict.fromkeys(action.symbols, Discrepancy(why)) | {symbol: Discrepancy(why, price)}

    def _cash_for_fraction(self, symbol: str) -> float:
        return max(self._due(symbol) - self._after[symbol], 0.0) * self._price(symbol)

    def _income_since(self, seen: AccountStatement | None) -> float:
        """The change in the account's cash that no trade explains."""
        if not seen or seen.cash is None:
            return 0.0
        by_others = sum(order.filled * order.price for order in self._account.fills_of_others(seen.time))
        return (
            self._account.venue.account().cash - seen.cash + self._account.books.spent_after(seen) + by_others
        )

    def _due(self, symbol: str) -> float:
        gone = self._converted if symbol == self._action.symbol else 0.0
        return self._before[symbol] - gone + self._converted * self._action.shares.get(symbol, 0.0)

    def _price(self, symbol: str) -> float:
        return self._positions[symbol].price if symbol in self._positions else 0.0


def _is_rounding_of(shares: float, exact: float) -> bool:
    is_whole = round(shares, 9).is_integer()
    return math.isclose(shares, exact, rel_tol=1e-6, abs_tol=1e-6) or (
        is_whole and abs(shares - exact) < 1 - 1e-6
    )
