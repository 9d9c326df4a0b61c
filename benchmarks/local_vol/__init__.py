"""Local volatility: `pde` beside QuantLib, the honesty of both estimates, and what `dwr` saves. Redraws its picture."""

from collections.abc import Iterator


def report(cases: int, seed: int) -> Iterator[str]:
    from benchmarks.local_vol import adaptivity, estimates, speed  # here, so that its draws need no QuantLib

    for table in (speed.table, estimates.honesty_table, estimates.effectivity_table, adaptivity.savings_table):
        yield from table(cases, seed)
        yield ""
    adaptivity.draw_mesh()
