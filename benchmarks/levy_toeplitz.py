"""What the Toeplitz form of the jumps saves over the whole matrix, at levels that no tolerance chooses."""

from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import numpy as np

import engine
from benchmarks.measure import TOLERANCE, request, seconds
from engine.models.catalogue import dynamics_of
from engine.models.levy import LevyDynamics
from engine.options.contracts.catalogue import contract_of
from engine.options.pde.greeks import readings
from engine.options.pde.jumps import generator
from engine.options.pde.levy.scheme import LevyScheme
from engine.options.pde.refinement import Refinement
from engine.options.query import Query
from engine.solvers.skyline import matrix as skyline

_CGMY_PUT = {
    "market": {"spot": 100, "rate": 0.05},
    "model": {"type": "cgmy", "c": 0.6, "g": 6, "m": 11, "y": 0.6},
    "instrument": {"type": "vanilla", "right": "put", "strike": 100, "expiry": 1, "exercise": "american"},
}


def table() -> Iterator[str]:
    """An American put under CGMY with its Greeks, on 32 and 16 steps."""
    yield "| Nodes | Entries stored a row | Band and Toeplitz, ms | Whole matrix, ms | Difference in price |"
    yield "|---" * 5 + "|"
    asked = request(_CGMY_PUT, TOLERANCE / 100)
    for level in (5, 8, 11, 14):
        line = scheme_of(asked)[0].meshes.line(level)
        times = []
        prices = []
        for coarse_nodes in (10**6, 0):
            with patch.object(generator, "COARSE_NODES", coarse_nodes):
                band = skyline.entries(generator.layout_of(line).profile) / len(line.nodes)
                prices.append(100 * readings_at(asked, (level, 4))[0])
                times.append(1e3 * seconds(partial(readings_at, asked, (level, 4)), 1))
        yield f"| {len(line.nodes)} | {band:.0f} | {times[1]:.0f} | {times[0]:.0f} | {abs(prices[1] - prices[0]):.0e} |"


def readings_at(asked: engine.PriceRequest, levels: tuple[int, int]) -> np.ndarray:
    """The price and its derivatives, in units of the strike."""
    scheme, query = scheme_of(asked)
    finest, half = Refinement(scheme, query, engine.Context()).answering(levels)
    return readings(finest, half, query.spots, query.parameters)[0]


def scheme_of(asked: engine.PriceRequest) -> tuple[LevyScheme, Query]:
    """The discretisations behind a request, to solve at levels of one's own choosing."""
    asked = asked.canonical()
    model, strike = dynamics_of(asked), asked.instrument.strike
    assert isinstance(model, LevyDynamics)
    spots, tolerances = np.array([[asked.market.spot], [asked.tolerance]]) / strike
    query = Query(spots, tolerances, np.inf, len(model.parameter_names) * asked.outputs.sensitivities)
    return LevyScheme(contract_of(asked).legs[0][1], model, query, engine.Context()), query
