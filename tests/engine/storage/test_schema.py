import subprocess
import sys

import numpy as np
import pytest
from pydantic import ValidationError

from engine.schema.errors import field_errors
from engine.schema.storage.request import StorageRequest
from tests.engine.storage.bodies import cavern, constant, lease, nine_levels, ratchet, request, value
from tests.engine.storage.oracles import best_schedule


def required(target):
    return {"type": "required_inventory", "target": target}


def dated(body):
    return body | {"market": body["market"] | {"valuation_date": "2027-04-01"}}


def fault(body, **solver):
    with pytest.raises(ValidationError) as failure:
        request(body, **solver)
    (error,) = field_errors(failure.value, StorageRequest)
    return error.field, error.message


@pytest.mark.parametrize(
    ("terms", "field", "texts"),
    [
        (
            {"inventory_limits": [{"maximum": 9e5}, {"start": "2027-05-01", "minimum": 4e5}]},
            "facility.inventory_limits[1].minimum",
            ("400,000", "2027-05-01", "more than 300,000"),
        ),
        (
            {"inventory": 1e6, "inventory_limits": [{"start": "2027-04-11", "maximum": 5e5}]},
            "facility.inventory_limits[0].maximum",
            ("500,000", "2027-04-11", "less than 800,000"),
        ),
        ({"inventory_limits": [{"minimum": 1}]}, "facility.inventory_limits[0].minimum", ("2027-04-01",)),
        ({"horizon": "2027-07-09", "terminal": required(1e6)}, "facility.terminal.target", ("2027-07-09", "990,000")),
        (
            {"inventory_limits": [{"start": 0.5, "minimum": 3e4}], "terminal": required(0)},
            "facility.inventory_limits[0].minimum",
            ("2028-03-31", "facility.terminal.target"),
        ),
    ],
)
@pytest.mark.parametrize("decisions", ["daily", "continuous"])
def test_a_limit_that_no_schedule_meets_is_named_with_its_date(terms, field, texts, decisions):
    blamed, message = fault(dated(lease(rates=constant(1e4, 2e4), decisions=decisions, **terms)))
    assert blamed == field and all(text in message for text in texts)


@pytest.mark.parametrize("interpolation", ["linear", "step"])
@pytest.mark.parametrize("decisions", ["daily", "continuous"])
def test_a_nine_level_ratchet_with_a_late_floor_is_valued(interpolation, decisions):
    floor = {"start": "2027-09-01", "end": "2028-03-01", "minimum": 3e4}
    terms = {"inventory_limits": [floor], "terminal": required(0), "decisions": decisions}
    result = value(dated(lease(rates=nine_levels(interpolation), **terms)))
    times, expected = np.array(result.inventory_path.times), np.array(result.inventory_path.expected)
    assert result.converged and expected[-1] == 0
    assert expected[(times >= 153 / 365) & (times <= 335 / 365)].min() >= 3e4


def test_feasibility_agrees_with_a_linear_programme():
    random, verdicts = np.random.default_rng(5), []
    for _ in range(40):
        days, levels = np.sort(random.integers(1, 60, 3)) / 365, random.uniform(0, 5e5, 4)
        limits = [
            {"start": days[0], "end": days[1], "minimum": levels[0]},
            {"start": days[2], "maximum": 2 * levels[1]},
        ]
        body = lease(horizon=60 / 365, inventory=levels[2], inventory_limits=limits, terminal=required(levels[3]))
        try:
            verdicts.append(bool(request(body)))
        except ValidationError:
            verdicts.append(False)
        assert verdicts[-1] == (best_schedule(body) is not None)
    assert 8 < sum(verdicts) < 32


def test_the_edge_of_what_can_be_reached_is_exact():
    """A cavern empties in 2 sqrt(I) / k1. A stepped ratchet gets furthest by pausing just below its step."""
    emptying = 2 * 1000**0.5 / 2040.41
    assert request(cavern(horizon=emptying, terminal=required(0)))
    assert fault(cavern(horizon=0.99 * emptying, terminal=required(0)))[0] == "facility.terminal.target"
    terms = {"rates": ratchet([3e5, 5e4], [0, 0], "step"), "horizon": 3 / 365}
    assert value(lease(terminal=required(8e5), **terms)).inventory_path.expected[2] == pytest.approx(5e5, abs=1)
    assert fault(lease(terminal=required(800_001), **terms))[0] == "facility.terminal.target"


@pytest.mark.parametrize("decisions", ["daily", "continuous"])
def test_a_target_at_the_point_where_injection_stops_is_valued_like_one_just_short_of_it(decisions):
    terms = {"rates": ratchet([2e4, 0], [0, 0], "step"), "horizon": 0.1, "decisions": decisions}
    furthest = 5.2e5 if decisions == "daily" else 5e5
    at, short = (value(lease(0, terminal=required(furthest + more), **terms)) for more in (0.05, -1))
    assert at.price == pytest.approx(short.price, abs=10)


@pytest.mark.parametrize(
    ("body", "solver", "field"),
    [
        (lease(inventory=2e6), {}, "facility.inventory"),
        (lease(horizon=0), {}, "facility.horizon"),
        (lease(horizon="2028-01-01"), {}, "facility.horizon"),
        (lease(horizon=1.2), {}, "market.forward_curve"),
        (lease(rates=constant(1, -1)), {}, "facility.rates.withdrawal_per_day"),
        (lease(rates=nine_levels() | {"table": nine_levels()["table"][::-1]}), {}, "facility.rates.table[1].inventory"),
        (lease(inventory_limits=[{"start": 0.1}]), {}, "facility.inventory_limits[0].minimum"),
        (lease(inventory_limits=[{"start": 2, "minimum": 1}]), {}, "facility.inventory_limits[0].start"),
        (lease(inventory_noise=1), {}, "facility.inventory_noise"),
        (lease(), {"method": "upwind"}, "solver.method"),
        (lease() | {"market": cavern()["market"]}, {}, "market.forward_curve"),
        (lease() | {"model": cavern()["model"]}, {}, "market.forward_curve"),
        (cavern(terminal=required(0)), {"method": "cg"}, "solver.method"),
        (cavern(inventory_noise=1), {"method": "upwind"}, "solver.method"),
        (cavern(), {"stabilisation": 0.1}, "solver.stabilisation"),
        (cavern(), {"degree": 3}, "solver.degree"),
        (cavern(model={"seasonality": [{"amplitude": 7, "peak": 0}]}), {}, "model.seasonality"),
        (cavern() | {"outputs": {"surface": {"times": [2]}}}, {}, "outputs.surface.times[0]"),
    ],
)
def test_bad_input_names_its_field(body, solver, field):
    assert fault(body, **solver)[0] == field


def test_dates_and_years_have_one_canonical_form_which_survives_json():
    past = {"start": "2027-01-01", "end": "2027-02-01", "minimum": 9e5}
    by_date = dated(lease(horizon="2027-06-01", inventory_limits=[past, {"start": "2027-05-01", "minimum": 1}]))
    months = zip(range(3, 9), [9, 2.8, 2.75, 2.9, 7, 7], strict=True)
    by_date["market"]["forward_curve"] = [{"delivery": f"2027-{month:02}", "price": price} for month, price in months]
    by_years = dated(lease(horizon=0.1665, inventory_limits=[{"start": 0.082, "minimum": 1}]))
    canonical = request(by_date).canonical()
    assert canonical == request(by_years, method="SEMI_LAGRANGIAN", tolerance=canonical.tolerance).canonical()
    assert StorageRequest.model_validate_json(canonical.model_dump_json()).canonical() == canonical
    assert canonical.tolerance == pytest.approx(2800)


def test_validation_needs_neither_numba_nor_scipy():
    script = (
        "import sys; from engine.schema.storage import request, result\n"
        f"request.StorageRequest.model_validate({cavern()})\n"
        "sys.exit('numba' in sys.modules or 'scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
