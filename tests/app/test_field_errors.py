import copy
import json
import math

import pytest

from engine import PriceRequest
from tests.bodies import european
from tests.harness import ROOT
from workers.problems import ProblemError, validated

REMOVE = object()


def changed(body, path, value):
    body = copy.deepcopy(body)
    node = body
    for step in path[:-1]:
        node = node.setdefault(step, {}) if isinstance(node, dict) else node[step]
    if value is REMOVE:
        del node[path[-1]]
    else:
        node[path[-1]] = value
    return body


def faults(body):
    with pytest.raises(ProblemError) as refusal:
        validated(PriceRequest, body)
    return {error.field: error.message for error in refusal.value.problem.errors}


@pytest.mark.parametrize(
    ("path", "value", "field", "words"),
    [
        ("model.rho", 1.5, "model.rho", "must be a number from -1 to 1; got 1.5"),
        ("model.rho", math.nan, "model.rho", "must be a number from -1 to 1; got NaN"),
        ("model.rho", True, "model.rho", "got true"),
        ("model.rho", REMOVE, "model.rho", "is required: a number from -1 to 1"),
        ("model.kappa", 0, "model.kappa", "above 0 and at most 10000"),
        ("model.kapa", 1, "model.kapa", "did you mean kappa?"),
        ("model.heston", 1, "model.heston", "is not a known field"),
        ("model.type", "hestn", "model.type", '"heston"'),
        ("model.type", REMOVE, "model.type", "is required"),
        ("model", 3, "model", "an object whose type is"),
        ("market.Spot", 1, "market.Spot", "did you mean spot?"),
        ("market.colour", 1, "market.colour", "use spot, rate"),
        ("market.spot", math.inf, "market.spot", "got Infinity"),
        ("market.rate", "5%", "market.rate", "a number from -100 to 100"),
        ("market.rate", REMOVE, "market.rate", "or an object with the fields times, zero_rates"),
        ("market.rate", {"times": [1], "zero_rates": ["x"]}, "market.rate.zero_rates[0]", "a number"),
        ("market.rate", {"times": [], "zero_rates": [0]}, "market.rate.times", "a list of 1 to 500"),
        ("market.rate", {"times": [2, 1], "zero_rates": [0, 0]}, "market.rate.times[1]", "sort the list"),
        ("market.dividends", [{"time": -1, "amount": 1}], "market.dividends[0].time", "from 0 to 100"),
        ("instrument.right", "buy", "instrument.right", '"call" or "put"'),
        ("instrument.expiry", "01/02/2027", "instrument.expiry", "YYYY-MM-DD"),
        ("instrument.expiry", "2027-02-01", "instrument.expiry", "needs market.valuation_date"),
        ("instrument.exercise", "bermudan", "instrument.exercise_times", "is required for bermudan"),
        ("solver.tolerance", 0, "solver.tolerance", "above 0"),
        ("outputs.ladder", [1] * 1001, "outputs.ladder", "got a list of 1,001"),
        ("outputs.sensitivities", "perhaps", "outputs.sensitivities", "true or false"),
    ],
)
def test_a_fault_names_its_field_and_what_is_allowed(path, value, field, words):
    found = faults(changed(european(), path.split("."), value))
    assert list(found) == [field]
    assert words in found[field]


def test_a_body_that_is_no_object_is_told_the_fields():
    assert "an object with the fields market, model, instrument" in faults([european()])["body"]


def paths_in(node, path=()):
    steps = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for step in steps:
        yield (*path, step)
        yield from paths_in(node[step], (*path, step))


@pytest.mark.parametrize("example", ["barrier_with_dates", "every_output"])
def test_any_value_anywhere_is_accepted_or_blamed_on_its_own_field(example):
    body = json.loads((ROOT / f"examples/{example}.json").read_text())
    strays = [None, True, -1, 1e308, math.nan, -math.inf, "", "x" * 999, "0000-00-00", [], [[]], {}, {"type": []}]
    for path in paths_in(body):
        spelt = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)[1:]
        for stray in strays:
            try:
                validated(PriceRequest, changed(body, path, stray))
            except ProblemError as refusal:
                errors = refusal.problem.errors
                removes_the_date = spelt == "market.valuation_date" and stray is None
                assert removes_the_date or any(error.field.startswith(spelt) for error in errors), (spelt, stray)
                assert not any("Input" in error.message or len(error.message) > 250 for error in errors), errors
