"""Example 5.3 of the discontinuous paper, in the log-spot: meshes adapted by its plain indicator, and uniform ones."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.triangles.paper_problems import CONVECTION
from engine.fem.triangles.bisection import bisect, mark
from engine.fem.triangles.indicator import squared_indicators
from engine.fem.triangles.mesh import TriangleMesh
from engine.fem.triangles.space import Space

STRIKE, STEPS, SAMPLES = 123.4, 600, 20
PROBE_XS = np.linspace(0.3, 1.5, 200)
PROBE_VARIANCES = (0.0025, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)


def solve(mesh: TriangleMesh, degree: int = 2) -> tuple[Space, np.ndarray, np.ndarray]:
    """The space, the probes' values, and the indicators summed over time, since the layer moves."""
    space = Space(mesh, degree, continuous=False)
    equation = CONVECTION.equation()
    steps = [step[:3] for step in CONVECTION.march(space, "rannacher", STEPS)]
    times, fields, rates = (np.array(column) for column in zip(*steps[:: -STEPS // SAMPLES][:SAMPLES], strict=True))
    squares = squared_indicators(space, equation, times, fields.T, rates.T, 1 / CONVECTION.expiry).sum(axis=1)
    values = space.evaluation(*np.meshgrid(PROBE_XS, PROBE_VARIANCES)) @ steps[-1][1]
    return space, STRIKE * values.reshape(len(PROBE_VARIANCES), -1), squares


def table(picture: Path) -> Iterator[str]:
    truth = STRIKE * CONVECTION.fourier(PROBE_XS, PROBE_VARIANCES)
    first = CONVECTION.space("dg", 2, 2, 14).mesh
    yield "### Discontinuous, Example 5.3\n\n| Mesh | Unknowns | Largest error | Largest fall as the spot rises |"
    yield "|---|---|---|---|"
    profiles, errors = {}, {"uniform": [], "adapted": []}
    for name, rounds in (("uniform", 5), ("adapted", 10)):
        mesh = first
        for _ in range(rounds):
            space, values, squares = solve(mesh)
            fall = (np.maximum.accumulate(values, axis=1) - values).max()
            yield f"| {name} | {space.size:,} | {np.abs(values - truth).max():.4f} | {fall:.4f} |"
            profiles[name, space.size] = values[0]
            errors[name].append((np.abs(values - truth).max(), space.size))
            mesh = bisect(mesh) if name == "uniform" else bisect(mesh, mark(squares, 0.5))
    error, unknowns = errors["uniform"][-1]
    needed = np.exp(np.interp(np.log(error), *np.log(sorted(errors["adapted"])).T, left=np.nan))
    yield f"\nAt the finest uniform mesh's error, an adapted one needs {needed / unknowns:.0%} of its unknowns."
    _draw(space.mesh, profiles, truth[0], picture)


def _draw(mesh: TriangleMesh, profiles: dict, truth: np.ndarray, picture: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5), layout="constrained")
    above, below = figure.subplots(2)
    x, v = mesh.vertices.T
    above.triplot(x + np.log(STRIKE), v, mesh.triangles, linewidth=0.3, color="black")
    above.set(xlabel="log(spot)", ylabel="variance", title="The adapted mesh")
    adapted = max(key for key in profiles if key[0] == "adapted")
    uniform = min((key for key in profiles if key[0] == "uniform"), key=lambda key: abs(np.log(key[1] / adapted[1])))
    for name, size in (uniform, adapted):
        below.plot(PROBE_XS + np.log(STRIKE), profiles[name, size] - truth, label=f"{name}, {size:,} unknowns")
    below.set(xlabel="log(spot)", ylabel="error at v = 0.0025")
    below.legend()
    picture.parent.mkdir(exist_ok=True)
    figure.savefig(picture, dpi=100)
