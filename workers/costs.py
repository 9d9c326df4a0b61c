"""What a price is likely to cost, from its canonical request alone.

The figures are rough, as they only choose a queue, and a solve that overruns `quick` is moved. A model or a method
that is not listed is taken to be slow, and a contract to have many layers.
"""

import math

from engine import PriceRequest
from engine.schema.base import years
from engine.schema.request import NO_OUTPUTS
from workers.queues import Queue

QUICK_SECONDS = 0.25

_FORMULAS = ("closed_form", "fourier", "boundary_integral")
# Of `pde` at the default tolerance, from one date of a contract to the next.
_SECONDS_A_PERIOD = {
    **dict.fromkeys(("black_scholes", "local_vol"), 2e-4),
    "vol_surface": 1e-3,
    **dict.fromkeys(("merton", "kou", "variance_gamma", "nig", "cgmy", "meixner"), 2e-3),
    "heston": 3e-3,
    **dict.fromkeys(("bates", "stochastic_local_vol"), 8e-3),
}
# What each of these costs, in periods.
_SET_UP = 3
_AMERICAN_EXERCISE = 12
_DIVIDEND = 5
_LAYERS = dict.fromkeys(("vanilla", "digital", "barrier", "touch"), 1) | {"autocallable": 2}
_SCALING = ("black_scholes", "heston", "bates", "merton", "kou", "variance_gamma", "nig", "cgmy", "meixner")
_MANY_LAYERS = 20
_SENSITIVITIES = 4  # times the cost of the price


def queue_of_price(request: PriceRequest) -> Queue:
    return "quick" if predicted_seconds(request) <= QUICK_SECONDS else "heavy"


def is_instant(request: PriceRequest) -> bool:
    """Whether it is sure to take under a millisecond. Between two barriers a formula sums up to 400 images."""
    instrument = request.instrument
    return (
        request.solver.method == "closed_form"
        and request.outputs is NO_OUTPUTS
        and instrument.type in ("vanilla", "digital", "barrier")
        and not (getattr(instrument, "lower", None) and getattr(instrument, "upper", None))
    )


def predicted_seconds(request: PriceRequest) -> float:
    if request.solver.method in _FORMULAS:
        return 0.0
    if request.solver.method != "pde":
        return math.inf
    instrument = request.instrument
    is_american = getattr(instrument, "exercise", None) == "american"
    periods = _SET_UP + instrument.dates + _AMERICAN_EXERCISE * is_american + _DIVIDEND * len(request.market.dividends)
    if request.model.type == "stochastic_local_vol":  # each row of the leverage is a period
        periods += sum(years(time) < years(instrument.expiry) for time in request.model.times)
    layers = _LAYERS.get(instrument.type, _MANY_LAYERS)
    if instrument.type == "asian" and request.model.type in _SCALING and not request.market.dividends:
        layers = 1
    if request.outputs.note:  # a solve for each observation
        layers += len(getattr(instrument, "observation_times", ())) // 2
    extras = _SENSITIVITIES if request.outputs.sensitivities else 1
    tightness = max(request.default_tolerance / request.tolerance, 1)
    refinement = tightness if is_american else math.sqrt(tightness)  # a free boundary converges the more slowly
    return _SECONDS_A_PERIOD.get(request.model.type, math.inf) * periods * layers * extras * refinement
