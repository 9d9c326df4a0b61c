"""Do the estimates of `pde` and `dwr` hold, and how near is the signed one to the true error?"""

from collections.abc import Iterator

import numpy as np

from benchmarks import draws, honesty
from benchmarks.local_vol.adaptivity import by_dwr
from benchmarks.local_vol.draws import flat, rough, smiling, wide_american, wide_digital, wide_european
from benchmarks.measure import TOLERANCE, reference

LOOSER = 10 * TOLERANCE  # for dG(0), whose first order makes the default tolerance take seconds


def honesty_table(cases: int, seed: int) -> Iterator[str]:
    yield honesty.HEADER
    europeans = {"European, wide ranges": wide_european, "digital, wide ranges": wide_digital}
    europeans |= {"barrier": flat(draws.barrier), "barrier, smile": smiling(draws.barrier)}
    others = {"American": flat(draws.american), "American, smile": smiling(draws.american)}
    others |= {"Bermudan, smile": smiling(draws.bermudan), "dividends, smile": smiling(draws.dividend_american)}
    others |= {"American, wide ranges": wide_american, "American, rough": rough(wide_american)}
    others |= {"barrier, rough": rough(flat(draws.barrier)), "dividends, rough": rough(flat(draws.dividend_american))}
    for method, families in (("pde", europeans | others), ("dwr", europeans)):
        for name, family in families.items():
            yield honesty.sweep(family, 10 * cases, seed, method).row(f"`{method}`, {name}")


def effectivities(cases: int, seed: int, time_degree: int, tolerance: float) -> np.ndarray:
    """The signed estimate over the true error, against the closed form."""
    random, ratios = np.random.default_rng(seed), []
    for _ in range(cases):
        body = wide_european(random)
        result = by_dwr(body, time_degree, tolerance)
        ratios.append(
            (result.solver.dwr.price.space + result.solver.dwr.price.time) / (reference(body).price - result.price)
        )
    return np.array(ratios)


def effectivity_table(cases: int, seed: int) -> Iterator[str]:
    yield "| Scheme | Cases | Signed estimate within 0.5 to 2 of the error | Median |\n|---|---|---|---|"
    for degree, tolerance, count in ((1, TOLERANCE, 10 * cases), (0, LOOSER, 4 * cases)):
        ratios = effectivities(count, seed, degree, tolerance)
        yield f"| dG({degree}) | {count} | {((ratios > 0.5) & (ratios < 2)).sum()} | {np.median(ratios):.3f} |"
