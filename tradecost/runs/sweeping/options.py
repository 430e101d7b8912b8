"""The options of a sweep."""

from typing import Any

from tradecost.runs.options import Day, Number, Option

DEFAULT_AXES: dict[str, tuple[Any, ...]] = {
    "delta": (0.05, 0.10, 0.15, 0.20),
    "gamma": (0.0125, 0.025, 0.05),
    "lead": (0.0, 0.25, 0.5),
    "top_up": (False, True),
}


class SweepOptions:
    """The options that say which values a sweep tries, how it chooses one, and where it runs."""

    sweep: dict[str, tuple[Any, ...]] = Option({})
    max_distance: Number | None = Option(
        None, "X", "Recommend the cheapest setting, by fitted curves, within this mean distance.", ge=0, le=1
    )
    holdout: Day | None = Option(None, "DATE", "Choose on the rows before this date, and report on the rest.")
    split: Day | None = Option(None, "DATE", "The same as --holdout.")
    jobs: int | None = Option(None, "N", "Local processes. Default: one a core.", ge=1)
    dask: str | None = Option(None, "ADDRESS", "Use the Dask cluster whose scheduler is here.")
