"""The settings that make the simulated venue slow, strict or unreliable."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Conditions:
    """How the simulated venue behaves. A test may change any field at any time, even during a run."""

    fill_parts: int = 1
    """The number of partial fills in which an order is executed, one second apart."""
    halted: set[str] = field(default_factory=set)
    """Symbols whose trading is halted: their orders are accepted, but stay open and do not fill."""
    rejections: Counter[str] = field(default_factory=Counter)
    """For each symbol, how many of its next orders the venue first accepts and then rejects."""
    slippage: float = 0.0
    """The fraction by which a fill is worse than the market price: 0.01 makes a buy 1% dearer."""
    lag: float = 0.0
    """Seconds after a fill until the positions and cash that the venue reports include it."""
    slow_cancel: float = 0.0
    """Seconds that an order stays `pending_cancel` after a request to cancel it. It can fill meanwhile."""
    fractional_limits: bool = True
    """Whether the venue accepts a limit order for a fractional number of shares."""
    keys_revoked: bool = False
    """Whether the API keys have been revoked, so that every HTTP request is refused."""
    strange_replies: bool = False
    """Whether HTTP replies have unknown fields and an unknown order status, as a later API might."""
    blocked: bool = False
    """Whether the account is blocked from trading. It can still be read."""
    untradable: set[str] = field(default_factory=set)
    """Symbols that have prices, but for which the venue refuses orders."""
    indivisible: set[str] = field(default_factory=set)
    """Symbols that trade in whole shares only."""
    hard_to_borrow: set[str] = field(default_factory=set)
    """Symbols that the venue does not lend, so that they cannot be sold short."""
    shorting_enabled: bool = True
    """Whether the account may sell short at all."""
    stale: set[str] = field(default_factory=set)
    """Symbols whose latest trade and quote are a day old on every price feed."""
    thin: set[str] = field(default_factory=set)
    """Thinly traded symbols: their price is a day old on the live feed, but fresh on the delayed feed."""
    delayed_sip: bool = True
    """Whether the account may use the delayed feed (Alpaca's `delayed_sip`), which is 15 minutes behind."""
    splits: set[str] = field(default_factory=set)
    """Symbols for which a 2-for-1 split is announced for today, though no price or position changes."""
    requests_a_minute: int = 200
    """The HTTP rate limit, which the trading API and the market data API count separately."""
    bars_a_page: int = 10_000
    """The most daily bars in one HTTP reply. A small number forces a client to follow page tokens."""
