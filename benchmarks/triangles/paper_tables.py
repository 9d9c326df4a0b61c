"""Our figures beside those printed in the two papers, which are in brackets."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from benchmarks.triangles import manufactured
from benchmarks.triangles.costs import CLARKE_PARROTT, on_a_grid
from benchmarks.triangles.paper_problems import CHEN, DIGITAL, FELLER_VIOLATED

# Table: degree, scheme, the power of h that is the step, and for 1 / h the errors in L2 and H1.
ORDERS = {
    5: (
        1,
        "backward_euler",
        2,
        {4: (4.932e-2, 0.6618), 8: (1.311e-2, 0.3377), 16: (3.338e-3, 0.1696), 32: (8.396e-4, 0.08491)},
    ),
    6: (
        1,
        "crank_nicolson",
        1,
        {4: (5.084e-2, 0.6656), 8: (1.338e-2, 0.3379), 16: (3.408e-3, 0.1697), 32: (8.578e-4, 0.08491)},
    ),
    8: (
        2,
        "backward_euler",
        3,
        {2: (2.639e-2, 0.3868), 4: (3.523e-3, 0.1062), 8: (4.376e-4, 0.02671), 16: (5.438e-5, 0.006631)},
    ),
    9: (
        2,
        "crank_nicolson",
        1.5,
        {4: (3.591e-3, 0.1055), 8: (4.420e-4, 0.02669), 16: (5.450e-5, 0.006629), 32: (6.771e-6, 0.001651)},
    ),
}
# Table: right, and rows of cells, strike, expiry and price.
PRICES = {
    11: (
        "call",
        [(n, 110, 1, p) for n, p in ((4, 10.157151), (8, 13.375594), (16, 14.01492), (32, 13.865808), (64, 13.85434))],
    ),
    12: ("call", [(64, k, 1, p) for k, p in ((105, 15.936498), (115, 11.97644), (130, 7.4757386), (150, 3.6868859))]),
    13: ("call", [(64, 110, t, p) for t, p in ((1 / 12, 2.1903889), (0.25, 5.7981669), (0.5, 9.3185161))]),
    14: (
        "put",
        [(n, 90, 1, p) for n, p in ((4, 9.4915439), (8, 10.670848), (16, 10.212524), (32, 10.070997), (64, 10.069421))],
    ),
    15: (
        "put",
        [
            (64, k, 1, p)
            for k, p in ((95, 12.099818), (85, 8.2562793), (80, 6.6576145), (70, 4.0796191), (50, 1.0927921))
        ],
    ),
    16: ("put", [(64, 90, t, p) for t, p in ((1 / 12, 1.8359884), (0.25, 4.7677247), (0.5, 7.3419447))]),
}
DG_TABLE_2 = {
    90: (4.48e-4, 4.73e-5), 95: (2.75e-4, 5.12e-5), 100: (1.60e-3, 1.59e-5), 105: (1.79e-4, 5.33e-5),
    110: (1.79e-3, 5.25e-5), 115: (5.16e-4, 1.26e-4), 130: (1.56e-3, 2.05e-4), 150: (5.42e-4, 1.99e-4),
}  # fmt: skip
DG_TABLE_5 = {
    (8, 16): (0.524935, 0.52491),
    (16, 64): (0.494234, 0.496226),
    (32, 128): (0.368798, 0.484065),
    (64, 256): (0.554879, 0.483568),
}
DG_TABLE_7 = {8: (0.7791, 6.6), 12: (0.8024, 7), 16: (0.8053, 7), 20: (0.8042, 7)}
DG_TABLE_11 = {
    (1, 8, 32): (0.568, 0.566), (1, 8, 64): (0.489, 0.489), (1, 8, 72): (0.491, 0.491),
    (1, 8, 80): (0.476, 0.476), (1, 12, 48): (0.194, 0.197), (1, 12, 96): (0.167, 0.168),
    (1, 12, 108): (0.166, 0.166), (1, 12, 120): (0.166, 0.166), (2, 8, 32): (0.113, 0.116),
    (2, 8, 64): (0.0873, 0.0877), (2, 8, 72): (0.0815, 0.0816), (2, 8, 80): (0.0819, 0.0815),
    (2, 12, 48): (0.0181, 0.0174), (2, 12, 96): (0.0236, 0.0233), (2, 12, 108): (0.0267, 0.0263),
    (2, 12, 120): (0.0295, 0.029),
}  # fmt: skip


def tables() -> Iterator[str]:
    for title, header, rows in (
        ("Continuous, Tables 5, 6, 8 and 9", "Table | Degree, scheme | 1/h | L2 error | H1 error", _orders()),
        (
            "Continuous, Tables 11 to 16",
            "Table | Contract | Expiry | Cells | Price | Fourier | Relative error",
            _prices(),
        ),
        (
            "Discontinuous, Table 2",
            "Strike | Fourier | Relative error, linear | Interpolant | Free at v = 0 | And other diagonal | Quadratic "
            "| Free at v = 0",
            _dg_calls(),
        ),
        (
            "Discontinuous, Table 5",
            "Mesh | Crank-Nicolson | Its total variation | Rannacher | Its total variation | With the other diagonal",
            _digitals(),
        ),
        ("Discontinuous, Table 7", "Mesh | Price | Outer iterations a step", _americans()),
        (
            "Discontinuous, Table 11",
            "Degree | Mesh | Error, symmetric | Non-symmetric | With no data at v = 0",
            _puts(),
        ),
    ):
        yield f"### {title}\n\n| {header} |\n{'|---' * (header.count('|') + 1)}|"
        yield from (f"| {row} |" for row in rows)
        yield ""


def _orders() -> Iterator[str]:
    for table, (degree, scheme, power, printed) in ORDERS.items():
        for cells, theirs in printed.items():
            space = manufactured.unit_square("cg", degree, cells)
            ours = manufactured.norms(
                space, manufactured.solve(space, scheme, math.ceil(manufactured.SPAN * cells**power), nodal=True)
            )
            errors = " | ".join(f"{own:.3e} ({their:.3e})" for own, their in zip(ours, theirs, strict=True))
            yield f"{table} | {degree}, {scheme.replace('_', ' ')} | {cells} | {errors}"


def _prices() -> Iterator[str]:
    @cache
    def solved(right: str, cells: int, expiry: float):
        problem = replace(CHEN, kind=right, expiry=expiry)
        steps = math.ceil(expiry * (cells / 4) ** 1.5)
        return problem, problem.solve(problem.space("cg", 2, cells, cells), "crank_nicolson", steps)

    for table, (right, rows) in PRICES.items():
        for cells, strike, expiry, theirs in rows:
            problem, value = solved(right, cells, expiry)
            x = math.log(100 / strike)
            ours, truth = strike * value(x).item(), strike * problem.fourier(x).item()
            errors = f"{abs(ours / truth - 1):.1e} ({abs(theirs / truth - 1):.1e})"
            prices = f"{ours:.5f} ({theirs:.5f}) | {truth:.5f}"
            yield f"{table} | {right} {strike} | {expiry:.3g} | {cells} | {prices} | {errors}"


def _dg_calls() -> Iterator[str]:
    """The interpolant is the linear one of the true price. Ours have a sign, and the paper's have none."""
    free = replace(CHEN, fixed_variances=(4,))
    nodes = np.linspace(-0.5, 0.25, 13)
    solves = (CHEN, 1, True), (free, 1, True), (free, 1, False), (CHEN, 2, True), (free, 2, True)
    values = [
        problem.solve(problem.space("dg", degree, 64, 64, along=along), "rannacher", 100)
        for problem, degree, along in solves
    ]
    values.insert(1, partial(np.interp, xp=nodes, fp=CHEN.fourier(nodes)[0]))
    for strike, (linear, quadratic) in DG_TABLE_2.items():
        x = math.log(100 / strike)
        truth = CHEN.fourier(x).item()
        errors = [f"{value(x).item() / truth - 1:+.1e}" for value in values]
        errors[0] += f" ({linear:.1e})"
        errors[4] += f" ({quadratic:.1e})"
        yield f"{strike} | {strike * truth:.3f} | {' | '.join(errors)}"


def digital_profile(mesh: tuple[int, int], scheme: str) -> tuple[float, float]:
    """The price, and the total variation along x, which for a monotone profile is the discount factor."""
    value = DIGITAL.solve(DIGITAL.space("dg", 1, *mesh), scheme, 10)
    return value(0.0).item(), np.abs(np.diff(value(np.linspace(-1, 1, 801)))).sum()


def _digitals() -> Iterator[str]:
    for mesh, printed in DG_TABLE_5.items():
        cells = [f"{mesh[0]}x{mesh[1]}"]
        for scheme, theirs in zip(("crank_nicolson", "rannacher"), printed, strict=True):
            price, variation = digital_profile(mesh, scheme)
            cells += [f"{price:.6f} ({theirs:.6f})", f"{variation:.3f}"]
        across = DIGITAL.solve(DIGITAL.space("dg", 1, *mesh, along=False), "rannacher", 10)
        yield " | ".join([*cells, f"{across(0.0).item():.6f}"])


def _americans() -> Iterator[str]:
    for cells, (price, iterations) in DG_TABLE_7.items():
        settings = {"method": "dg", "degree": 1, "steps": 25, "complementarity": "psor", "tolerance": 1e-3}
        result = on_a_grid(CLARKE_PARROTT, cells, 4 * cells, **settings)
        ours = result.solver.triangles.complementarity.iterations_per_step
        yield f"{cells}x{4 * cells} | {result.price:.4f} ({price}) | {ours:.1f} ({iterations})"


def _puts() -> Iterator[str]:
    x = np.log([0.9, 1.0, 1.1])
    truth = FELLER_VIOLATED.fourier(x)[0]
    free = replace(FELLER_VIOLATED, fixed_variances=())
    for (degree, *mesh), printed in DG_TABLE_11.items():
        space = FELLER_VIOLATED.space("dg", degree, *mesh)
        symmetric, other, natural = (
            100 * np.sqrt(np.mean((problem.solve(space, "rannacher", 25, form)(x) - truth) ** 2))
            for problem, form in (
                (FELLER_VIOLATED, "symmetric"),
                (FELLER_VIOLATED, "nonsymmetric"),
                (free, "symmetric"),
            )
        )
        compared = f"{symmetric:.3f} ({printed[0]}) | {other:.3f} ({printed[1]})"
        yield f"{degree} | {mesh[0]}x{mesh[1]} | {compared} | {natural:.4f}"
