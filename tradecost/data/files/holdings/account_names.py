"""Deciding whether two names mean one account, as `70012345 Roth IRA` and `XXXX2345` may."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tradecost.data.files.cells import currencies
from tradecost.data.files.vocabulary import labels

_DATE = re.compile(r"\bas of\b.*|\b(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?)\b")
_PLAN = re.compile(r"\b(401|403|457) ?\(?([abk])\b\)?|\b(529)(?= plan| college)")
"""Account types with digits in their name, such as `401(k)`, which must not pass for account numbers."""
_MASK = re.compile(r"(?<![x*.])(x{2,}|\*+|\.{2,}|\u2026|ending( in)?)[ -]?(?=\d)")
_GAP_IN_A_NUMBER = re.compile(r"(?<=\d)[ ./-](?=\d)|(?<=\d)-(?=\w\b)")
_FILLER = re.compile(r"accounts?|acct|konto|depot|number|no|for|in|the|overview|program|information")
_KIND = re.compile(r"ira|roth|plan\d{3}\w?|isa|sipp|tfsa|rrsp|hsa|taxable|joint|individual")
_SHORTEST_WHOLE_NUMBER = 5
_SHOWN_DIGITS = 3
"""A masked account number, such as `...123`, shows at least this many digits."""
_MOST_SIMILAR = 100
"""If more accounts than this share the same words or last digits, their names must match exactly. That keeps
matching fast.
"""


class AccountName(NamedTuple):
    """An account's name in parts: `Roth IRA ...123` has the words roth and ira, and the masked number 123."""

    words: frozenset[str]
    number: str
    is_masked: bool

    @classmethod
    def of(cls, name: str, *, is_title: bool = True) -> "AccountName":
        """Split an account's name into its words and its number.

        If the name comes from a table's title, dates and words such as `Stocks` are dropped.
        """
        text = _DATE.sub(" ", name.casefold()) if is_title else name.casefold()
        text, masks = _MASK.subn(" ", _PLAN.sub(r" plan\1\2\3 ", text))
        tokens = re.findall(r"[^\W_]+", _GAP_IN_A_NUMBER.sub("", text))
        numbers = (each for each in tokens if re.search(r"\d", each) and not _KIND.fullmatch(each))
        number = max(numbers, key=len, default="")
        words = (each for each in tokens if each != number and not _FILLER.fullmatch(each))
        own = (each for each in words if not (is_title and labels.GROUP.fullmatch(each)))
        return cls(frozenset(own), number, bool(masks))

    @property
    def has_account_type(self) -> bool:
        """Whether an account's name has a word like `IRA` or `Joint`, which shows that it is not just a
        table's title.
        """
        return any(map(_KIND.fullmatch, self.words))

    @property
    def has_whole_number(self) -> bool:
        """Whether the account number is long and shown in full, unlike `...123`, so that no other account is
        likely to share it.
        """
        return len(self.number) >= _SHORTEST_WHOLE_NUMBER and not self.is_masked

    def matches(self, other: "AccountName") -> bool:
        """Whether both names can mean one account. A shared word is not enough: `IRA` is not `Roth IRA`."""
        if not (self.number and other.number):
            is_numbered = 0 < len(self.number or other.number) < _SHOWN_DIGITS  # `Joint 2` is not `Joint`.
            return bool(self.words) and self.words == other.words and not is_numbered
        short, long = sorted((self, other), key=lambda each: len(each.number))
        if short.number == long.number and self.has_whole_number and other.has_whole_number:
            return not self._is_other_part(other)
        is_its_end = short.is_masked and not long.is_masked and long.number.endswith(short.number)
        do_words_agree = self.words <= other.words or other.words <= self.words
        return (short.number == long.number or is_its_end) and do_words_agree

    def _is_other_part(self, other: "AccountName") -> bool:
        """Whether two names with one number are separate accounts, like `7001 TFSA` and `7001 RRSP`."""
        for is_a_part in (_KIND.fullmatch, currencies.is_code):
            own, others = (set(filter(is_a_part, each.words)) for each in (self, other))
            if own and others and own != others:
                return True
        return False


def owners_of(lists: Iterable[Sequence[str]], accounts: Iterable[str], *, are_titles: bool) -> dict[str, str]:
    """Match the account names in a statement's cash tables to the accounts that hold its positions.

    Returns the account for each name, and leaves out ambiguous names. Each of `lists` has the names from one
    table, within which different names are different accounts.
    """
    index, claims = _Index(accounts, are_titles=are_titles), defaultdict[str, set[str]](set)
    for names in lists:
        found = {name: index.find(name) for name in dict.fromkeys(filter(None, names))}
        rivals = Counter(found.values())
        for name, account in found.items():
            if account is not None and (are_titles or rivals[account] == 1 or name == account):
                claims[account].add(name)
    owners: dict[str, str] = {}
    for account, own in claims.items():
        # If cash is listed for `IRA 111` and `IRA 222`, but positions only for `IRA`, match neither to it.
        numbers = {AccountName.of(name).number for name in own}
        is_one_account = len(numbers) == 1 or AccountName.of(account).has_whole_number
        owners |= {name: account for name in own if is_one_account or name == account}
    return owners


class _Index:
    """Finds the account that a name means, without comparing the name with every account."""

    def __init__(self, accounts: Iterable[str], *, are_titles: bool) -> None:
        self._are_titles = are_titles
        self._names = {account: AccountName.of(account, is_title=are_titles) for account in accounts}
        self._by_digits = defaultdict[str, list[str]](list)
        self._by_words = defaultdict[frozenset[str], list[str]](list)
        for account, name in self._names.items():
            self._by_digits[name.number[-_SHOWN_DIGITS:]].append(account)
            self._by_words[name.words].append(account)

    def find(self, text: str) -> str | None:
        """The account that `text` means, or None if no account matches or several do."""
        if text in self._names:
            return text
        name = AccountName.of(text, is_title=self._are_titles)
        by_digits = self._by_digits[name.number[-_SHOWN_DIGITS:]] if name.number else []
        for similar in (by_digits, self._by_words[name.words]):
            if found := [each for each in similar[:_MOST_SIMILAR] if name.matches(self._names[each])]:
                return found[0] if len(found) == 1 and len(similar) <= _MOST_SIMILAR else None
        return None
