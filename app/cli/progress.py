"""A progress bar on standard error, in a terminal or a notebook."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from engine import Context


@contextmanager
def progress_bar(items: int | None = None) -> Iterator[Context]:
    """Counts the items, or else per cent."""
    total, count = (items, MofNCompleteColumn()) if items else (100, TaskProgressColumn())
    console = Console(stderr=True)
    columns = (BarColumn(), count, TimeElapsedColumn(), "(a first run compiles its kernels)")
    with Progress(
        *columns, console=console, transient=True, disable=not (console.is_terminal or console.is_jupyter)
    ) as bar:
        task = bar.add_task("", total=total)
        yield _Counter(total, lambda done: bar.update(task, completed=done))


class _Counter(Context):
    """Reports progress as a count that never falls."""

    def __init__(self, total: int, report: Callable[[int], None]) -> None:
        self._total = total
        self._report = report
        self._shown = 0

    def checkpoint(self, progress: float) -> None:
        if (done := int(progress * self._total + 1e-6)) > self._shown:
            self._shown = done
            self._report(done)
