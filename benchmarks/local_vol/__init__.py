"""Local volatility: `pde` beside QuantLib, the honesty of both estimates, and what `dwr` saves. Redraws its picture."""

from collections.abc import Iterator


def report(cases: int, seed: int) -> Iterator[str]:
    from benchmarks.local_vol import adaptivity, speed  # here, as the tests use this package without QuantLib

    for table in (speed.table, adaptivity.honesty_table, adaptivity.effectivity_table, adaptivity.savings_table):
        yield from table(cases, seed)
        yield ""
    adaptivity.draw_mesh()
