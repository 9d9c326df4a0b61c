"""Each table of numbers, and the draws that it is fitted on."""

from functools import partial
from types import ModuleType
from typing import NamedTuple

from numpy.random import Generator

from benchmarks import dividends, draws, levy_draws
from benchmarks.measure import TOLERANCE
from benchmarks.validation.families import FAMILIES, Family
from benchmarks.validation.references.reference import by_method
from engine.options.pde.heston import mesh_tuning
from engine.options.pde.levy import tuning as levy
from engine.options.pde.local_vol import tuning as line


class Table(NamedTuple):
    module: ModuleType
    names: tuple[str, ...]
    families: list[Family]


def _validated(*names: str) -> list[Family]:
    """Those of `make validate`, which have independent references."""
    return [family for family in FAMILIES if family.name in names and family.method == "pde"]


def _solved_finely(name: str, draw: draws.Family) -> Family:
    """For a contract that has no better reference."""
    return Family(name, "pde", "a finer solve", 1, draw, partial(by_method, method="pde", tolerance=TOLERANCE / 20))


def _with_dividends(right: str, random: Generator) -> draws.Body:
    return draws.with_terms(draws.dividend_american(random), right=right)


def _with_small_dividends(random: Generator) -> draws.Body:
    return draws.with_terms(dividends.skewed_american(random, pays=True), right="put")


_DATED = "One dividend", "Bermudan", "Barrier on dates", "No-touch on dates", "Asian", "Autocallable"
_AMERICANS = [
    _solved_finely("Heston American", draws.american),
    _solved_finely("Heston American, skewed", partial(dividends.skewed_american, pays=False)),
]
TABLES = {
    "smooth": Table(mesh_tuning, ("SMOOTH",), _validated("Heston European", "One dividend, as Heston")),
    "cornered": Table(mesh_tuning, ("CORNERED",), _validated("Heston double knock-out")),
    "dilated": Table(mesh_tuning, ("DILATED",), _AMERICANS),
    "dilated_with_dividends": Table(
        mesh_tuning, ("DILATED_WITH_DIVIDENDS",), [_solved_finely("Put", _with_small_dividends)]
    ),
    "put_with_dividends": Table(
        mesh_tuning, ("PUT_WITH_DIVIDENDS",), [_solved_finely("Put", partial(_with_dividends, "put"))]
    ),
    "call_with_dividends": Table(
        mesh_tuning, ("CALL_WITH_DIVIDENDS",), [_solved_finely("Call", partial(_with_dividends, "call"))]
    ),
    "kinked": Table(mesh_tuning, ("KINKED",), [_solved_finely("Bates", partial(levy_draws.american, "bates"))]),
    "line_smooth": Table(line, ("SMOOTH",), _validated("European", "Barrier", "Touch")),
    "line_dated": Table(line, ("DATED",), _validated(*_DATED, "Touch")),
    "line_rough": Table(line, ("ROUGH", "KINKED_AND_ROUGH"), _validated("Local volatility")),
    "line_kinked": Table(line, ("KINKED", "BESIDE_BOUNDARY", "RESTING"), _validated("American")),
    "line_sweeping": Table(line, ("SWEEPING",), _validated("Put before a dividend")),
    "levy": Table(levy, ("TUNING",), _validated("Lévy European", "American, as Merton", "Barrier, as Merton")),
}
