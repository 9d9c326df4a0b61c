"""Error against time, for `pde` and for QuantLib. Draws docs/images/frontier.png."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import matplotlib.pyplot as plt

import engine
from benchmarks import draws, quantlib_side
from benchmarks.draws import EUROPEAN_PUT
from benchmarks.measure import IMAGES, reference, request, seconds
from benchmarks.rival import Rival

PANELS = {  # the body, and the tolerances over the spot
    "European put": (EUROPEAN_PUT, (1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9)),
    "American put": (draws.with_terms(EUROPEAN_PUT, exercise="american"), (1e-3, 1e-4, 1e-5, 3e-6, 1e-6)),
}


def report(cases: int, seed: int) -> Iterator[str]:
    figure, panels = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for axes, (title, (body, tolerances)) in zip(panels, PANELS.items(), strict=True):
        truth, ladder = reference(body, tolerances[-1] * draws.SPOT).price, quantlib_side.DOUBLING
        rival = Rival(partial(quantlib_side.price, body), truth)
        ours = []
        bounds = []
        for tolerance in tolerances:
            priced = partial(engine.price, request(body, tolerance * draws.SPOT))
            result, took = priced(), seconds(priced)
            ours.append((took, abs(result.price - truth)))
            bounds.append((took, result.error_estimate))
        for label, points, style in (
            ("meshprice", ours, "C0o-"),
            ("meshprice's estimate", bounds, "C0:"),
            ("QuantLib", [rival.attempt(grid) for grid in ladder], "C3s-"),
            ("QuantLib with Richardson", [rival.extrapolated(*pair) for pair in pairwise(ladder)], "C1^--"),
        ):
            axes.loglog(
                [1e3 * took for took, _ in points], [error / draws.SPOT for _, error in points], style, label=label
            )
        axes.set(title=title, xlabel="Milliseconds", ylabel="Error over the spot")
        axes.grid(alpha=0.3)
    panels[0].legend()
    figure.savefig(IMAGES / "frontier.png", dpi=90)
    yield "Done."
