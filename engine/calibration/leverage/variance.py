"""Heston's parameters, for a model whose leverage will match the quotes whatever they are.

Left to itself, Heston's model strains after the shortest smiles with a wild variance. So the default bounds are narrow.
"""

from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.calibration.fitter import Fitted, Targets
from engine.calibration.parametric import ParametricFitter
from engine.context import Context
from engine.schema.calibration_request import CalibrationRequest
from engine.schema.models import Heston
from engine.schema.starting_models import parameter_names, starting_model

_KAPPA = (0.3, 8.0)
_RHO = (-0.9, 0.9)
_SIGMA = (0.5, 6.0)  # times the volatility at the money of the last expiry
_VARIANCE = (0.25, 4.0)  # times its square: at the first expiry for v0, and at the last for theta


def fit_variance(request: CalibrationRequest, targets: Targets, vols: Floats, context: Context) -> Fitted:
    """To the surface's `vols`, which no stale quote pulls. The model's sigma has been multiplied by the mixing."""
    fitting = request.fitting
    given = {name: value for name, value in request.model.given.items() if name in parameter_names("heston")}
    if given.keys() >= set(fitting.fixed) >= set(parameter_names("heston")):
        fitted = Fitted(Heston(type="heston", **given), vols)
    else:
        targets = replace(targets, vols=vols)
        bounds = {name: _narrowed(name, usual, request) for name, usual in _usual_ranges(targets).items()}
        sections = {"model": starting_model("heston", given), "fitting": fitting.model_copy(update={"bounds": bounds})}
        fitted = ParametricFitter(request.model_copy(update=sections)).fit(targets, context)
        fitted.cautions = [fault.capitalize() + "." for fault in fitted.faults if "Feller" in fault]
    assert isinstance(fitted.model, Heston)
    mixing = 1.0 if fitting.mixing is None else fitting.mixing
    fitted.model = fitted.model.model_copy(update={"sigma": mixing * fitted.model.sigma})
    if error := fitted.standard_errors.get("sigma"):
        fitted.standard_errors["sigma"] = mixing * error
    return fitted


def _usual_ranges(targets: Targets) -> dict[str, Floats]:
    first, last = targets.at_the_money()[1][[0, -1]]
    return {
        "v0": first**2 * np.array(_VARIANCE),
        "kappa": np.array(_KAPPA),
        "theta": last**2 * np.array(_VARIANCE),
        "sigma": last * np.array(_SIGMA),
        "rho": np.array(_RHO),
    }


def _narrowed(name: str, usual: Floats, request: CalibrationRequest) -> tuple[float | None, ...]:
    """A user's own bounds replace the usual ones, and a starting value widens those."""
    start = request.model.given.get(name, usual[0])
    return request.fitting.bounds.get(name, (min(float(usual[0]), start), max(float(usual[1]), start)))
