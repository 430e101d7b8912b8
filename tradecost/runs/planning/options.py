"""The options of `tradecost plan`."""

from tradecost.runs.options import File, Number, Option


class PlanOptions:
    """The options that describe the account to plan for, and any withdrawal from it."""

    holdings: File | None = Option(None, "FILE", "What is held: symbol,shares[,price].", path="input")
    account: str | None = Option(
        None,
        "NAME",
        "Which account of the holdings file: part of its name, or all.",
        coerce_numbers_to_str=True,
    )
    withdraw: Number | None = Option(None, "X", "Leave this much in cash, to be taken out.", ge=0)
