"""`pde` beside QuantLib's FdBlackScholesVanillaEngine."""

from collections.abc import Iterator
from functools import partial

from benchmarks import draws, quantlib_side, speed
from benchmarks.local_vol.draws import flat, smiling

# (steps, nodes), cheapest first.
DOUBLING = [(25 << rung, 50 << rung) for rung in range(9)]
_SIZES = [round(25 * 2 ** (rung / 2)) for rung in range(18)]
DENSE = sorted(
    ((steps, size) for size in _SIZES for steps in (size // 2, 2 * size)), key=lambda grid: grid[0] * grid[1]
)

FAMILIES = {
    "American, flat": flat(draws.american),
    "European, smile": smiling(draws.european),
    "American, smile": smiling(draws.american),
}


def table(cases: int, seed: int) -> Iterator[str]:
    race = partial(speed.race, rival_price=quantlib_side.diffusion_price, doubling=DOUBLING, dense=DENSE)
    return speed.table(FAMILIES, race, 2 * cases, seed)
