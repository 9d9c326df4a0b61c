"""What every way of fitting is asked, and what it answers. All of it is European."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from engine.arrays import Floats, Integers
from engine.calibration.quotes import by_expiry
from engine.context import Context
from engine.models.carry import Carry
from engine.schema.calibration_result import CappedLeverage
from engine.schema.starting_models import FittedModel
from engine.schema.vol_surface import VolSurface

LEAST_HALF_SPREAD = 1e-4  # in volatility, so that a locked market does not take all the weight


@dataclass(frozen=True)
class Targets:
    """Black volatilities to match. One with a weight of 0 is only priced."""

    carry: Carry
    expiry: Floats
    log_strike: Floats  # log(strike / forward)
    vols: Floats
    weights: Floats  # of the squared errors; the positive ones average 1
    half_spreads: Floats  # in volatility; NaN without a bid and an ask
    spread_offsets: Floats | float = 0.0  # the middle of each spread in volatility, less `vols`

    def at_the_money(self) -> tuple[Floats, Floats]:
        """The expiries, and roughly the volatility at the forward of each. A median shrugs off one bad quote."""
        counted = np.flatnonzero(self.weights > 0)
        rows = []
        for expiry, places in by_expiry(self.expiry[counted]):
            nearest = counted[places[np.argsort(np.abs(self.log_strike[counted[places]]))[:3]]]
            rows.append((expiry, max(np.sort(self.vols[nearest])[len(nearest) // 2], 1e-3)))
        expiries, vols = np.array(rows).T
        return expiries, vols


@dataclass
class Fitted:
    """The best model that was found."""

    model: FittedModel
    vols: Floats  # the model's, at each target
    faults: list[str] = field(default_factory=list)  # each a reason to say that the fit has not converged
    cautions: list[str] = field(default_factory=list)
    standard_errors: dict[str, float | None] = field(default_factory=dict)
    stale: Integers = field(default_factory=lambda: np.empty(0, np.int64))  # the targets that were overruled
    capped: list[CappedLeverage] = field(default_factory=list)
    surface: VolSurface | None = None  # that the model was fitted to


class Fitter(Protocol):
    method: str
    evaluations: int
    needs_corrections: bool  # false where the model's volatilities are by definition those of the quotes

    def fit(self, targets: Targets, context: Context) -> Fitted:
        """A later call has slightly changed targets, and starts from the last answer."""
