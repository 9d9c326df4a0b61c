"""One pass forwards through a solve, which gathers all that the result says about running the facility."""

from typing import Any

import numpy as np

from engine.context import Context, PricingError
from engine.schema.storage.result import InventoryPath
from engine.storage.exposure import Exposure
from engine.storage.policy import PolicyTable
from engine.storage.replay import replay
from engine.storage.scheme import Scheme
from engine.storage.surface import SurfaceSampler
from engine.storage.today import decide_today, marginal_value


def plan_of(scheme: Scheme, warnings: list[str], context: Context) -> dict[str, Any]:
    """Fields of the result, by name. Adds to `warnings`."""
    lease = scheme.timeline.lease
    axes = scheme.timeline.lease.request.outputs.surface
    plan = dict[str, Any]()
    exposure = Exposure(scheme)
    table = PolicyTable(scheme)
    sampler = SurfaceSampler(scheme, axes) if axes else None
    for stage in replay(scheme, context):
        if stage.number == 0:
            if not np.isfinite(stage.own).all():
                raise PricingError(
                    "The solve for the policy broke down. Check the model's units, or try another method."
                )
            plan |= {"today": decide_today(scheme, stage), "marginal_value": marginal_value(scheme, stage)}
        exposure.follow(stage)
        table.follow(stage)
        if sampler is not None:
            sampler.follow(stage)
    if table.regret > max(lease.request.tolerance / lease.money, 1e-3 * lease.highest_worth):
        warnings.append(
            "Trigger prices give only part of the best policy here: with so little mean reversion it can pay to buy "
            "when gas is dear, or to sell when it is cheap. Ask for outputs.surface to see the best flow at each price."
        )
    path = InventoryPath(times=scheme.timeline.times[table.edges].tolist(), expected=exposure.volumes(table.edges))
    surface = sampler and sampler.surface()
    return plan | {"deltas": exposure.deltas(), "inventory_path": path, "policy": table.policy(), "surface": surface}
