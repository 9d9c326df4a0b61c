"""QuantLib's Fokker-Planck calibration, and its finite differences under a leverage. Times must be whole days."""

from typing import Any

import numpy as np
import QuantLib as ql

import engine
from benchmarks.draws import Body
from benchmarks.quantlib_side import ACTUAL_365, TODAY, flat_curve, heston_model, payoff_of
from benchmarks.rival import Grid
from engine.models.carry import Carry
from engine.models.surface_dynamics import SurfaceDynamics
from engine.models.vol_surface import Smiles

_STEPS_A_YEAR = (500, 100, 2.0)  # at first, at last, and the rate at which the one gives way to the other
_INSTANT = 1e-9


def heston_of(fit: engine.CalibrationResult) -> Any:
    market = fit.market
    return heston_model(flat_curve(market.rate), flat_curve(market.dividend_yield), market.spot, dict(fit.model))


def local_vol_of(fit: engine.CalibrationResult) -> Any:
    """That of the fit's own surface, as a table, which QuantLib reads far faster than one that it derives."""
    spots = np.array(fit.model.spots)
    ends = np.array(fit.model.times)
    times = np.unique([*(ends - _INSTANT), *(ends + _INSTANT), *(ends - np.diff(ends, prepend=0.0) / 2)])
    dynamics = SurfaceDynamics(Smiles.of(fit.surface, Carry(fit.market)), 1.0, fit.market.spot)
    return _table(times, spots, dynamics.sample(times, spots)[0].clip(max=3.0))


def leverage_of(fit: engine.CalibrationResult) -> Any:
    """QuantLib interpolates in time, so each row stands at both of its ends."""
    ends = np.array(fit.model.times)
    times = np.column_stack([np.append(0.0, ends[:-1]) + _INSTANT, ends]).ravel()
    return _table(times, np.array(fit.model.spots), np.repeat(fit.model.leverage, 2, axis=0))


def calibrated(heston: Any, local_vol: Any, horizon: float, nodes: tuple[int, int]) -> Any:
    """The leverage."""
    settings = ql.HestonSLVFokkerPlanckFdmParams(
        *nodes,
        *_STEPS_A_YEAR,
        *(0, 2),  # damping steps, and passes of the predictor and corrector
        *(0.1, 1e-4, 10_000),  # the mesh in the spot
        *(1e-5, 1e-5, 2.5e-6, 1.0, 0.1, 0.9, 1e-5),  # that in the variance, and the least density
        ql.FdmHestonGreensFct.Gaussian,
        ql.FdmSquareRootFwdOp.Log,
        ql.FdmSchemeDesc.ModifiedCraigSneyd(),
    )
    return ql.HestonSLVFDMModel(local_vol, heston, _date(horizon), settings).leverageFunction()


def price(heston: Any, leverage: Any, terms: Body, grid: Grid) -> float:
    """A European vanilla, or a knock-out with one barrier."""
    exercise = ql.EuropeanExercise(_date(terms["expiry"]))
    settings = (*grid, 0, ql.FdmSchemeDesc.Hundsdorfer(), leverage)
    if terms["type"] == "barrier":
        kind, level = (ql.Barrier.DownOut, terms["lower"]) if "lower" in terms else (ql.Barrier.UpOut, terms["upper"])
        option = ql.BarrierOption(kind, level, 0.0, payoff_of(terms), exercise)
        option.setPricingEngine(ql.FdHestonBarrierEngine(heston, *settings))
    else:
        option = ql.VanillaOption(payoff_of(terms), exercise)
        option.setPricingEngine(ql.FdHestonVanillaEngine(heston, *settings))
    return float(option.NPV())


def _table(times: np.ndarray, spots: np.ndarray, values: np.ndarray) -> Any:
    table = ql.FixedLocalVolSurface(TODAY, times.tolist(), spots.tolist(), ql.Matrix(values.T.tolist()), ACTUAL_365)
    table.enableExtrapolation()
    return table


def _date(years: float) -> Any:
    return TODAY + round(365 * years)
