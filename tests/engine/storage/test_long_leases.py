"""The plan of a long lease, whose stages lengthen year by year."""

import numpy as np
import pytest

from benchmarks.storage.draws import request, stratton_ridge
from engine import Context
from engine.storage.lease import Lease
from engine.storage.plan import plan_of
from engine.storage.semi_lagrangian import SemiLagrangian

LEVELS = (3, 4, 5)


def lease(horizon, **terms):
    return Lease(request(stratton_ridge(5, horizon=horizon, **terms)).canonical())


def test_stages_lengthen_from_the_start_of_the_lease_down_to_eight_a_month():
    counts = SemiLagrangian.plan_design(lease(10, start=1), LEVELS).counts
    assert counts[::12].tolist() == [32, 32, 16, *[8] * 7]


def test_longer_stages_leave_today_and_the_deltas_as_they_were():
    long = lease(4)
    even, graded = (
        plan_of(SemiLagrangian(long, design(long, LEVELS)), [], Context())
        for design in (SemiLagrangian.design, SemiLagrangian.plan_design)
    )
    assert graded["today"].inject_below == pytest.approx(even["today"].inject_below, rel=1e-4)
    deltas = [[month.delta for month in plan["deltas"]] for plan in (graded, even)]
    assert deltas[0] == pytest.approx(deltas[1], abs=2e-3 * long.money)
    rows_a_year = np.bincount(np.array(graded["policy"].times).astype(int))
    assert rows_a_year.min() > 0.8 * rows_a_year.max()
