"""The errors that the library raises on purpose."""


class TradecostError(Exception):
    """The base of every error below."""


class InputError(TradecostError, ValueError):
    """A price, weight, option or file is wrong. Nothing was traded."""


class InfeasibleError(InputError):
    """No orders at all satisfy the account's cash and its constraints."""


class SolverError(TradecostError):
    """The solver failed, or ran out of time before it found a plan."""


class PlanError(TradecostError):
    """A plan did not pass its check, so none of it was sent."""
