import io

import numpy as np
import pytest

import engine
from benchmarks import draws
from benchmarks.triangles.mesh_cache import moved, with_mesh_cache
from engine.options.triangles import entry
from tests.engine.bodies import assert_agree, price, request

AMERICAN = {"exercise": "american", "tolerance": 0.05}


def solved(context, **fields):
    terms = {"method": "cg", "tolerance": 0.01} | fields
    result = engine.price(request(**terms), context)
    assert result.converged
    assert_agree(
        (1, result), (-1, price(**terms | {"method": "auto", "mesh_cache": None, "scheme": None, "steps": None}))
    )
    return result.solver.triangles


def test_a_near_request_starts_from_the_cached_mesh_and_meets_its_own_tolerance():
    context = with_mesh_cache()
    assert not solved(context).mesh_cached
    assert (solved(context).mesh_cached, solved(context).refinements) == (True, 0)
    for near in ({"spot": 112}, {"v0": 0.065, "sigma": 0.42, "rho": -0.55}, {"strike": 95}, {"tolerance": 1e-3}):
        assert solved(context, **near).mesh_cached
    for far in ({"expiry": 0.05}, {"sigma": 1.5}, {"type": "digital"}, {"mesh_cache": False}, {"tolerance": 0.2}):
        assert not solved(context, **far).mesh_cached


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", [draws.european, draws.wide_digital, draws.barrier, draws.american])
def test_the_estimate_of_a_hit_covers_its_error(family, seed):
    random, context = np.random.default_rng(seed), with_mesh_cache()
    first, solver = family(random), {"solver": {"method": "cg", "tolerance": 0.03}}
    second = moved(first, random)
    _, hit = (engine.price(engine.PriceRequest.model_validate(each | solver), context) for each in (first, second))
    assert hit.converged
    assert hit.solver.triangles.mesh_cached
    assert_agree((1, hit), (-1, price(second, tolerance=1e-3)))


def test_a_hit_takes_no_more_than_the_estimate_showed_to_suffice():
    context = with_mesh_cache()
    fresh, hit = (engine.price(request(method="cg", tolerance=1e-3), context) for _ in range(2))
    assert hit.converged
    assert hit.solver.unknowns * hit.solver.time_steps < 0.8 * fresh.solver.unknowns * fresh.solver.time_steps


def test_an_error_in_time_that_was_foreseen_wrongly_is_measured_again():
    context = with_mesh_cache()
    solved(context, tolerance=1e-3)
    (entries,) = context.meshes.families.values()
    entries[0] = rewritten(entries[0], "steps_and_errors", lambda numbers: [12, numbers[1], 1e-15])
    assert solved(context, tolerance=1e-3).mesh_cached


@pytest.mark.parametrize("settings", [{"scheme": "backward_euler"}, {"steps": 40}])
def test_a_mesh_serves_other_steps_and_back(settings):
    for first, second in ((settings, {}), ({}, settings)):
        context = with_mesh_cache()
        solved(context, tolerance=0.05, **first)
        assert solved(context, tolerance=0.05, **second).mesh_cached


@pytest.mark.parametrize("method", ["cg", "dg"])
def test_an_exercise_history_saves_rounds_and_leaves_the_price_alone(method):
    context = with_mesh_cache()
    fresh, hit = (engine.price(request(method=method, **AMERICAN), context) for _ in range(2))
    rounds = [each.solver.triangles.complementarity.iterations_per_step for each in (fresh, hit)]
    assert rounds[1] < 1.2 < 2 < rounds[0]
    assert hit.price == pytest.approx(fresh.price, abs=1e-5)
    (entries,) = context.meshes.families.values()
    entries[0] = rewritten(entries[0], "finer_pins", lambda pins: ~pins[:, ::-1][:, 3:])
    assert engine.price(request(method=method, **AMERICAN), context).price == pytest.approx(fresh.price, abs=1e-4)


def test_an_entry_too_large_to_keep_leaves_out_its_history(monkeypatch):
    monkeypatch.setattr(entry, "_MOST_BYTES", 0)
    context = with_mesh_cache()
    solved(context, **AMERICAN)
    hit = solved(context, **AMERICAN)
    assert hit.mesh_cached
    assert hit.complementarity.iterations_per_step > 2


def rewritten(stored, name, change):
    label = stored[: stored[0] + 5]
    with np.load(io.BytesIO(stored[len(label) :])) as archive:
        arrays = dict(archive)
    arrays[name], buffer = change(arrays[name]), io.BytesIO()
    np.savez(buffer, **arrays)
    return label + buffer.getvalue()


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: b"",
        lambda stored: stored[: len(stored) // 2],
        lambda stored: stored[:300] + bytes(8) + stored[308:],
        lambda stored: rewritten(stored, "vertices", lambda vertices: vertices * np.nan),
        lambda stored: rewritten(stored, "triangles", lambda triangles: triangles[1:]),
        lambda stored: rewritten(stored, "triangles", lambda triangles: triangles + 1),
        lambda stored: rewritten(stored, "triangles", lambda triangles: triangles[:, ::-1]),
        lambda stored: rewritten(stored, "steps_and_errors", lambda numbers: np.array([{}])),
        lambda stored: stored[:20] + bytes([stored[20] ^ 1]) + stored[21:],
        lambda stored: rewritten(stored, "vertices", lambda vertices: 2 * vertices),
        lambda stored: rewritten(stored, "steps_and_errors", lambda numbers: -numbers),
        lambda stored: rewritten(stored, "steps_and_errors", lambda numbers: numbers * [1, 1, np.nan]),
    ],
)
def test_a_damaged_entry_is_dropped_and_rebuilt(damage):
    context = with_mesh_cache()
    solved(context)
    (entries,) = context.meshes.families.values()
    entries[0] = damage(entries[0])
    assert not solved(context).mesh_cached
    assert len(entries) == 1
    assert solved(context).mesh_cached
