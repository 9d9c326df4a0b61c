"""Tables 1 to 3 of Chen, Liu, Reich, Winter and Zhou, with theirs in brackets, and the rates of their plots."""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.baskets.manufactured import norms, solve

LEVELS = (2, 3, 4, 5)  # H = 2^-L

# By example and method: the one-scale and two-scale errors in H1, and then in L2, at each level.
PUBLISHED = {
    (1, "two_scale"): [
        [0.03656280, 0.04728101, 0.00129277, 0.00053462],
        [0.00906203, 0.01247740, 0.00008560, 0.00005595],
        [0.00225810, 0.00315163, 0.00000544, 0.00000707],
        [0.00056399, 0.00078517, 0.00000032, 0.00000084],
    ],
    (2, "two_scale"): [
        [0.004220, 0.004723, 0.000189, 0.000185],
        [0.002130, 0.002204, 0.000047, 0.000043],
        [0.001067, 0.001078, 0.000012, 0.000011],
        [0.000534, 0.000535, 0.000003, 0.000003],
    ],
    (2, "combination"): [
        [0.004220, 0.004991, 0.000189, 0.000202],
        [0.002130, 0.002220, 0.000047, 0.000043],
        [0.001067, 0.001079, 0.000012, 0.000011],
        [0.000534, 0.000536, 0.000003, 0.000003],
    ],
}
# The example, the method and the time steps of each plot.
FIGURES = [
    (1, "two_scale", 0),
    (2, "two_scale", 0),
    (2, "combination", 0),
    (3, "two_scale", 0),
    (3, "combination", 0),
    (4, "two_scale", 10),
    (4, "two_scale", 100),
]


def errors(example: int, method: str, level: int, steps: int = 0) -> list[float]:
    """A row of a table; then the gap between the two solutions in H1 and L2. h is H^2 in Example 1, else H/2."""
    cells = 2**level
    one, two = (solve(example, name, cells, cells if example == 1 else 2, steps=steps) for name in ("pde", method))
    exact, axes = math.exp(0.01 * steps), one.axes
    single = norms(axes, one.corrected, exact)
    return [
        single.h1,
        norms(axes, two.uncorrected, exact).h1,
        single.l2,
        norms(axes, two.corrected, exact).l2,
        norms(axes, two.uncorrected - one.corrected).h1,
        norms(axes, two.corrected - one.corrected).l2,
    ]


def rates(rows: list[list[float]]) -> list[float]:
    """The power of H that each column falls by, over the last two levels."""
    return np.log2(np.divide(rows[-2], rows[-1])).tolist()


def report(cases: int, seed: int) -> Iterator[str]:
    for number, ((example, method), published) in enumerate(PUBLISHED.items(), start=1):
        yield f"Table {number}: Example {example} by `{method}`.\n"
        yield "| L | One scale, H¹ | Two scales, H¹ | One scale, L² | Two scales, L² |\n|---|---|---|---|---|"
        rows = [errors(example, method, level)[:4] for level in LEVELS]
        for level, ours, theirs in zip(LEVELS, rows, published, strict=True):
            yield f"| {level} | {' | '.join(f'{a:.2e} ({b:.2e})' for a, b in zip(ours, theirs, strict=True))} |"
        yield f"| Power of H | {' | '.join(f'{rate:.2f}' for rate in rates(rows))} |\n"
    yield "| Example | Method | Steps | Power of H in H¹ (theory: 2) | In L² (theory: 3) |\n|---|---|---|---|---|"
    for example, method, steps in FIGURES:
        *_, h1, l2 = rates([errors(example, method, level, steps) for level in LEVELS[-2:]])
        yield f"| {example} | `{method}` | {steps or ''} | {h1:.2f} | {l2:.2f} |"
