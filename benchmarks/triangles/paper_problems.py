"""Heston problems as the two papers set them: uniform meshes in (log(spot / strike), v), and Dirichlet data."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import engine
from engine.arrays import Flags, Floats
from engine.fem.triangles.equation import Data
from engine.fem.triangles.galerkin import discretise, project
from engine.fem.triangles.mesh import TriangleMesh
from engine.fem.triangles.space import Space
from engine.models.heston import HestonDynamics
from engine.solvers.sparse import theta


@dataclass(frozen=True)
class PaperProblem:
    """Values are in units of the strike, or of a digital's payout."""

    model: HestonDynamics
    rate: float
    dividend_yield: float
    expiry: float
    kind: str  # call, put or digital
    xs: tuple[float, float]
    variances: tuple[float, float]
    fixed_variances: tuple[float, ...]  # the sides in v that have Dirichlet data

    def far_field(self, time: float, x: Floats, v: Floats) -> Floats:
        """The payoff at the forward, discounted. At a Dirichlet top, the limit of infinite variance."""
        spot = np.exp(x - self.dividend_yield * time)
        cash = math.exp(-self.rate * time)
        if self.kind == "digital":
            return cash * (spot > cash)
        at_top = (v > self.variances[1] - 1e-9) & (self.variances[1] in self.fixed_variances)
        gain, limit = (spot - cash, spot) if self.kind == "call" else (cash - spot, cash)
        return np.where(at_top, limit, np.maximum(gain, 0.0))

    def space(self, method: str, degree: int, variance_cells: int, spot_cells: int, *, along: bool = True) -> Space:
        """The cells' diagonals run `along` the correlation, or across it."""
        axes = np.linspace(*self.xs, spot_cells + 1), np.linspace(*self.variances, variance_cells + 1)
        return Space(
            TriangleMesh.rectangle(*axes, rising=(self.model.rho > 0) == along), degree, continuous=method == "cg"
        )

    def equation(self, data: Data | None = None):
        def is_dirichlet(x: Floats, v: Floats) -> Flags:
            return np.isin(x, self.xs) | np.isin(v, self.fixed_variances)

        inside = self.model.divergence_form(0, self.rate - self.dividend_yield, self.rate, 1.0)
        return replace(inside, is_dirichlet=is_dirichlet, dirichlet=data or self.far_field)

    def march(self, space: Space, scheme: theta.Scheme, steps: int, form="symmetric"):
        system = discretise(space, self.equation(), form)
        x, v = space.quadrature_points
        field = project(space, system, self.far_field(0.0, x, 0 * v))
        return theta.march(system, field, np.linspace(0, self.expiry, steps + 1), scheme)

    def solve(self, space: Space, scheme: theta.Scheme, steps: int, form="symmetric") -> Callable[..., Floats]:
        """Today's value at (x, v). On an edge, where dg has two values, their mean."""
        field = deque(self.march(space, scheme, steps, form), maxlen=1)[0].field
        nudges = 1e-9 * np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)

        def value(x, v=self.model.v0):
            x, v = np.broadcast_arrays(np.atleast_1d(x), v)
            return np.mean([space.evaluation(x + nudge.real, v + nudge.imag) @ field for nudge in nudges], axis=0)

        return value

    def fourier(self, x: Floats, variances: tuple[float, ...] = ()) -> Floats:
        """(variances, x)."""
        body = {
            "market": {"spot": 1, "rate": self.rate, "dividend_yield": self.dividend_yield},
            "model": {"type": "heston"} | self.model._asdict(),
            "instrument": {
                "type": "digital" if self.kind == "digital" else "vanilla",
                "right": "put" if self.kind == "put" else "call",
                "strike": 1,
                "expiry": self.expiry,
            },
            "outputs": {"surface": {"spots": np.exp(np.atleast_1d(x)), "variances": variances or [self.model.v0]}},
        }
        return np.array(engine.price(engine.PriceRequest.model_validate(body)).surface.prices)


CHEN = PaperProblem(HestonDynamics(0.25, 1.0, 0.09, 0.4, -0.7), 0.05, 0.01, 1.0, "call", (-2, 2), (0, 4), (0, 4))
DIGITAL = PaperProblem(
    HestonDynamics(0.05225, 2.5, 0.06, 0.5, -0.1),
    *(math.log(1.052), math.log(1.048), 0.25, "digital", (-5, 5), (0.0025, 0.559951), ()),
)
FELLER_VIOLATED = PaperProblem(
    HestonDynamics(0.0348, 1.15, 0.0348, 0.39, -0.64),
    *(0.04, 0.0, 0.25, "put", (-math.log(2), math.log(2)), (0, 0.5), (0,)),
)
# The paper's range in log(spot), less the log of its strike. No data on the sides in v, so Fourier's is the answer.
CONVECTION = PaperProblem(
    HestonDynamics(0.05225, 1.98937, 0.011876, 0.33147, 0.0258519),
    *(math.log(1.0005), math.log(100), 0.25, "call"),
    *((2.990790 - math.log(123.4), 6.640072 - math.log(123.4)), (0.0, 0.559951), ()),
)
