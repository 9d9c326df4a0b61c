"""The tables of the two Heston papers: our figures, with theirs in brackets. Redraws docs/images/convection.png."""

from collections.abc import Iterator

from benchmarks.measure import IMAGES
from benchmarks.triangles import convection, paper_tables


def report(cases: int, seed: int) -> Iterator[str]:
    yield from paper_tables.tables()
    yield from convection.table(IMAGES / "convection.png")
