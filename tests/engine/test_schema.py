import itertools
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pydantic import ValidationError

from engine.schema import support
from tests.engine.bodies import BASE, FLAT, SMILE, SURFACE, body, price, request
from tests.engine.options.contracts.sheets import ASIAN, NOTE, TOUCH
from tests.engine.options.pde.levy import bodies as levy_bodies

ROOT = Path(__file__).parents[2]
TERMS = {
    "vanilla": {},
    "digital": {"type": "digital"},
    "knock-out": {"type": "barrier", "knock": "out", "upper": 130},
    "knock-in": {"type": "barrier", "knock": "in", "upper": 130},
    "asset digital": {"type": "digital", "pays": "asset"},
    "dated knock-out": {"type": "barrier", "knock": "out", "upper": 130, "monitoring_times": [0.5]},
    "dated knock-in": {"type": "barrier", "knock": "in", "upper": 130, "monitoring_times": [0.5]},
}
WITH_NO_EXERCISE = {
    "touch": TOUCH,
    "dated touch": TOUCH | {"monitoring_times": [0.5]},
    "asian": ASIAN | {"fixing_times": [0.5, 1]},
    "autocallable": NOTE,
}
EXERCISES = {"european": {}, "bermudan": {"exercise_times": [0.5]}, "american": {}}
LEVERAGED = BASE["model"] | {"type": "stochastic_local_vol", "times": [1], "spots": [90, 110], "leverage": [[1.2, 0.9]]}
MODELS = [
    BASE["model"],
    FLAT["model"],
    SMILE["model"],
    SURFACE["model"],
    *levy_bodies.MODELS.values(),
    levy_bodies.BATES,
    LEVERAGED,
]
METHODS = ("closed_form", "fourier", "boundary_integral", "pde", "cg", "dg", "dwr")


def documented_methods():
    rows = re.findall(
        r"^\| (`.*?`|any|any other) \| ([a-z -]+) \|(.*\|.*\|.*)\|$",
        (ROOT / "docs/contracts.md").read_text(),
        re.MULTILINE,
    )
    return {
        (model, contract, exercise): re.findall(r"`(\w+)`", cell)
        for models, contract, cells in reversed(rows)  # so that a model's own row wins over "any other"
        for model in re.findall(r"`(\w+)`", models) or [own["type"] for own in MODELS]
        for exercise, cell in zip(EXERCISES, cells.split("|"), strict=True)
    }


def test_the_documented_table_has_every_model():
    assert {key: tuple(methods) for key, methods in documented_methods().items() if methods} == support.METHODS
    assert {model["type"] for model in MODELS} == {model for model, *_ in support.METHODS}


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model["type"])
@pytest.mark.parametrize(
    ("contract", "exercise"), [*itertools.product(TERMS, EXERCISES), *itertools.product(WITH_NO_EXERCISE, ["european"])]
)
def test_the_documented_table_of_methods_is_true(model, contract, exercise):
    listed = documented_methods()[model["type"], contract, exercise]
    terms = body(
        BASE | {"model": model}, **TERMS.get(contract, {}), **EXERCISES[exercise], exercise=exercise, tolerance=0.3
    )
    terms["instrument"] = WITH_NO_EXERCISE.get(contract, terms["instrument"])
    assert not listed or request(terms).canonical().solver.method == listed[0]
    for method in METHODS:
        if method in listed:
            assert price(terms, method=method).solver.method == method
        else:
            with pytest.raises(ValidationError, match=f"not supported.*use {listed[0] if listed else 'european'}"):
                request(terms, method=method)


@pytest.mark.parametrize(("day_count", "year"), [("actual/365", 365), ("Actual/360", 360)])
def test_dates_are_years_by_the_day_count(day_count, year):
    dated = request(
        valuation_date="2028-01-01",
        day_count=day_count,
        expiry="2029-01-01",
        exercise="bermudan",
        exercise_times=["2028-03-01", "2027-12-01", "2028-02-01"],
        rate={"times": ["2028-01-31", 2], "zero_rates": [0.03, 0.04]},
        dividends=[{"time": day, "amount": 1} for day in ("2028-01-11", "2027-06-01", "2030-01-01", "2028-01-11")],
    )
    in_years = request(
        expiry=366 / year,
        exercise="bermudan",
        exercise_times=[31 / year, 60 / year],
        rate={"times": [30 / year, 2], "zero_rates": [0.03, 0.04]},
        dividends=[{"time": 10 / year, "amount": 2}],
    )
    assert dated.canonical().model_dump_json() == in_years.canonical().model_dump_json()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"expiry": "2028-01-01"}, "needs market.valuation_date"),
        ({"expiry": "2027-01-01", "valuation_date": "2028-01-01"}, "must be from 2028-01-01"),
        ({"rate": {"times": [1, 0.5], "zero_rates": [0, 0]}}, "sort the list"),
        ({"rate": {"times": [1], "zero_rates": [0, 0]}}, "one rate for each"),
        ({"rate": 50, "expiry": 30}, "rates are decimals"),
        ({"exercise": "bermudan"}, "required for bermudan"),
        ({"exercise": "bermudan", "exercise_times": [2]}, "after expiry"),
        ({"type": "barrier", "knock": "out"}, "lower, upper or both"),
        ({"type": "barrier", "knock": "out", "lower": 90, "upper": 80}, "above lower"),
        ({"method": "fourier", "dividends": [{"time": 0.5, "amount": 1}]}, "cash dividends; use pde"),
        ({"exercise_boundary": True}, "only for american or bermudan"),
    ],
)
def test_an_inconsistent_request_is_refused_with_the_remedy(fields, message):
    with pytest.raises(ValidationError, match=message):
        request(**fields)


@pytest.mark.parametrize(
    ("name", "value"), [("rate", 5), ("dividend_yield", 2), ("v0", 20), ("theta", 4), ("sigma", 30)]
)
def test_what_looks_like_a_percentage_gets_a_warning(name, value):
    (warning,) = price(**{name: value}).warnings
    assert f"{name} = {value} looks like a percentage" in warning
    assert price().warnings == ()


def test_warm_up_compiles_every_kernel_that_a_request_can_need():
    script = """
import gc, numba, engine
from tests.engine.options.pde.levy import bodies as levy_bodies
from tests.engine.bodies import BASE, price
from tests.engine.test_schema import MODELS
from tests.engine.options.contracts.sheets import ASIAN, NOTE, TOUCH, request as sheet
def signatures():
    kernels = [found for found in gc.get_objects() if type(found) is numba.core.registry.CPUDispatcher]
    return {(kernel.py_func, signature) for kernel in kernels for signature in kernel.signatures}
engine.warm_up()
warm = signatures()
everything = dict(ladder=[90, 110], surface={}, sensitivities=True, tolerance=0.05)
for right in ("call", "put"):
    for extras in ({}, everything, {"surface": {"spots": [95], "variances": [0.1]}}):
        for terms in (
            {}, {"type": "digital"}, {"method": "pde"}, {"type": "barrier", "knock": "in", "lower": 80, "rebate": 1},
            {"exercise": "american", "exercise_boundary": True, "dividends": [{"time": 0.5, "amount": 1}]},
        ):
            price(right=right, **terms, **extras)
for model in MODELS[1:]:
    for terms in (
        {}, {"method": "pde", "type": "digital"}, {"type": "barrier", "knock": "in", "lower": 80, "rebate": 1},
        {"exercise": "american", "exercise_boundary": True, "dividends": [{"time": 0.5, "amount": 1}], "ladder": [90]},
        {"exercise": "bermudan", "exercise_times": [0.5], "exercise_boundary": True, "right": "call"},
    ):
        price(BASE | {"model": model}, **terms, tolerance=0.01)
for model in MODELS:
    for terms in (TOUCH | {"monitoring_times": "weekly"}, ASIAN | {"right": "call"}, NOTE | {"memory": True}):
        engine.price(sheet(terms, model, solver={"tolerance": 0.1}, dividends=[{"time": 0.5, "amount": 1}]))
for goal in ("delta", {"type": "l2", "spots": [90, 110], "times": [0, 0.5]}):
    price(BASE | {"model": MODELS[2]}, method="dwr", goal=goal, vega_map=True, tolerance=0.05)
for method in ("cg", "dg"):
    price(method=method, ladder=[90], surface={}, tolerance=0.3, exercise="american", complementarity="psor", degree=1)
    price(method=method, type="barrier", knock="out", lower=80, tolerance=0.1)
assert signatures() == warm, signatures() - warm
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_of_several_misplaced_settings_the_same_one_is_always_named():
    with pytest.raises(ValidationError, match=r"solver\.degree"):
        request(method="pde", degree=1, mesh_cache=False, penalty="symmetric", scheme="rannacher", steps=4)
