"""Local volatility: `pde` beside QuantLib, the honesty of both estimates, and what `dwr` saves. Redraws its picture."""

from collections.abc import Iterator

from benchmarks.local_vol import adaptivity, speed


def report(cases: int, seed: int) -> Iterator[str]:
    for table in (speed.table, adaptivity.honesty_table, adaptivity.effectivity_table, adaptivity.savings_table):
        yield from table(cases, seed)
        yield ""
    adaptivity.draw_mesh()
