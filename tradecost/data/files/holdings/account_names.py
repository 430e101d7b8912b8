"""Whether two names mean one account. A file's tables often spell it differently."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from tradecost.data.files import labels

_DATE = re.compile(r"\bas of\b.*|\b(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?)\b")
_PLAN = re.compile(r"\b(401|403|457) ?\(?([abk])\b\)?|\b(529)(?= plan| college)")
"""A kind of account whose name has digits."""
_MASK = re.compile(r"(?<![x*.])(x{2,}|\*+|\.{2,}|\u2026|ending( in)?)[ -]?(?=\d)")
_GAP_IN_A_NUMBER = re.compile(r"(?<=\d)[ ./-](?=\d)|(?<=\d)-(?=\w\b)")
_FILLER = re.compile(r"accounts|acct|konto|depot|number|no|for|in|the|overview|program|information")
_KIND = re.compile(r"ira|roth|plan\d{3}\w?|isa|sipp|tfsa|rrsp|hsa|taxable|joint|individual")
_SHORTEST_WHOLE_NUMBER = 5
_SHOWN_DIGITS = 3
"""A masked number shows at least this many."""
_MOST_SIMILAR = 100
"""Among more accounts with the same words or last digits, only the exact name finds one."""


class AccountName(NamedTuple):
    """`Roth IRA ...123` has the words roth and ira, and the masked number 123."""

    words: frozenset[str]
    number: str
    is_masked: bool

    @classmethod
    def of(cls, name: str) -> "AccountName":
        text = _PLAN.sub(r" plan\1\2\3 ", _DATE.sub(" ", name.casefold()))
        text, masks = _MASK.subn(" ", text)
        tokens = re.findall(r"[^\W_]+", _GAP_IN_A_NUMBER.sub("", text))
        numbers = (each for each in tokens if re.search(r"\d", each) and not _KIND.fullmatch(each))
        number = max(numbers, key=len, default="")
        words = (each for each in tokens if not (labels.GROUP.fullmatch(each) or _FILLER.fullmatch(each)))
        return cls(frozenset(words) - {number}, number, bool(masks))

    @property
    def tells_a_kind(self) -> bool:
        """Whether it is surely an account's name, and not just a table's title."""
        return any(map(_KIND.fullmatch, self.words))

    @property
    def has_whole_number(self) -> bool:
        """Several accounts may share a short or a masked one."""
        return len(self.number) >= _SHORTEST_WHOLE_NUMBER and not self.is_masked

    def matches(self, other: "AccountName") -> bool:
        """Sharing a word or some digits is not enough: `IRA` is not `Roth IRA`."""
        if not (self.number and other.number):
            return bool(self.words) and self.words == other.words
        short, long = sorted((self, other), key=lambda each: len(each.number))
        if short.number == long.number and self.has_whole_number and other.has_whole_number:
            return True
        is_its_end = short.is_masked and long.number.endswith(short.number)
        do_words_agree = self.words <= other.words or other.words <= self.words
        return (short.number == long.number or is_its_end) and do_words_agree


def owners_of(names: Iterable[str], accounts: Iterable[str]) -> dict[str, str]:
    """For each of `names`, the one of `accounts` that it means. A name that is in doubt is absent."""
    index, claims = _Index(accounts), defaultdict[str, list[str]](list)
    for name in dict.fromkeys(filter(None, names)):
        if (account := index.find(name)) is not None:
            claims[account].append(name)
    owners = {}
    for account, own in claims.items():
        # `IRA 111` and `IRA 222` each match `IRA`, but they cannot both be it.
        numbers = {AccountName.of(name).number for name in own}
        is_one_account = len(numbers) == 1 or AccountName.of(account).has_whole_number
        owners |= {name: account for name in own if is_one_account or name == account}
    return owners


class _Index:
    """Finds the account that a name means, without comparing the name with every account."""

    def __init__(self, accounts: Iterable[str]) -> None:
        self._names = {account: AccountName.of(account) for account in accounts}
        self._by_digits = defaultdict[str, list[str]](list)
        self._by_words = defaultdict[frozenset[str], list[str]](list)
        for account, name in self._names.items():
            self._by_digits[name.number[-_SHOWN_DIGITS:]].append(account)
            self._by_words[name.words].append(account)

    def find(self, text: str) -> str | None:
        """None if no account matches, or several do."""
        if text in self._names:
            return text
        name = AccountName.of(text)
        by_digits = self._by_digits[name.number[-_SHOWN_DIGITS:]] if name.number else []
        for similar in (by_digits, self._by_words[name.words]):
            if found := [each for each in similar[:_MOST_SIMILAR] if name.matches(self._names[each])]:
                return found[0] if len(found) == 1 and len(similar) <= _MOST_SIMILAR else None
        return None
