"""Printing text, tables and a progress bar in the terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console, RenderableType
from rich.table import Table

from tradecost.errors import printable

Progress = Callable[[int, int], None]
"""A progress callback. Its arguments are the number of steps done, and the number of steps in all."""


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Yield a progress callback that draws a bar on standard error, if that is a terminal."""
    console = Console(stderr=True)
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    # The progress bar has no refresh thread, because a sweep forks workers, which is unsafe with threads.
    bar = progress.Progress(
        label,
        *columns,
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    with bar:
        task = bar.add_task(label, total=None)

        def report(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total, refresh=done % (total // 100 + 1) == 0)

        yield report


def show(*parts: RenderableType) -> None:
    """Print lines and tables. Square brackets in a symbol or a path are not read as Rich's markup."""
    console = Console(markup=False, highlight=False, emoji=False)
    for part in parts:
        content = printable(part) if isinstance(part, str) else part
        console.print(content, soft_wrap=isinstance(part, str), crop=False)


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1, whole: bool = False
) -> Table:
    """Build a terminal table whose first `left` columns hold words, and the other columns numbers.

    With `whole`, the table may grow wider than the terminal, because a number that wraps would be misread.
    """
    result = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(header):
        result.add_column(printable(name), justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        result.add_row(*map(printable, row))
    if whole:
        result.width = Console(width=10_000).measure(result).maximum
    return result
