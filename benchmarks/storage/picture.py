"""Storage: draws the policies in docs/images/storage_policy.png."""

import json
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from benchmarks.measure import IMAGES, ROOT
from benchmarks.storage.draws import request, stratton_ridge
from engine import storage

PICTURE = IMAGES / "storage_policy.png"
INJECT, WITHDRAW = "#2166ac", "#b2182b"


def report(cases: int, seed: int) -> Iterator[str]:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    _cavern(left)
    _lease(right)
    figure.savefig(PICTURE, dpi=90)
    yield f"Wrote {PICTURE.relative_to(ROOT)}."


def _cavern(axes: Axes) -> None:
    policy = storage.value(request(stratton_ridge(), tolerance=2400)).policy
    inventories, below, above = policy.inventories[0], policy.inject_below[0], policy.withdraw_above[0]
    axes.fill_between(inventories, 0, below, color=INJECT, alpha=0.35)
    axes.fill_between(inventories, above, 12, color=WITHDRAW, alpha=0.35)
    for price, action in ((2.5, "inject"), (5.7, "hold"), (9.3, "withdraw")):
        axes.text(1000, price, action, ha="center")
    axes.set(title="The thesis's cavern, today", xlabel="Inventory, MMcf", ylabel="Spot", xlim=(0, 2000), ylim=(0, 12))


def _lease(axes: Axes) -> None:
    result = storage.value(request(json.loads((ROOT / "examples/storage_lease.json").read_text())))
    policy = result.policy
    path = result.inventory_path
    volumes = np.linspace(0, 1e6, 201)
    months = np.searchsorted([month.start for month in result.deltas], np.array(policy.times) + 1e-9) - 1
    actions = []
    for month, at, below, above in zip(
        months, policy.inventories, policy.inject_below, policy.withdraw_above, strict=True
    ):
        forward = result.deltas[month].forward
        action = 1 + (forward > np.interp(volumes, at, above)) - 1 * (forward < np.interp(volumes, at, below))
        actions.append(np.where((volumes < at[0]) | (volumes > at[-1]), 3, action))
    colours = ListedColormap([INJECT, "white", WITHDRAW, "grey"])
    extent = (path.times[0], path.times[-1], 0, 1000)
    axes.imshow(np.transpose(actions), colours, aspect="auto", alpha=0.35, vmax=3, origin="lower", extent=extent)
    axes.plot(path.times, np.array(path.expected) / 1000, color="black", label="expected inventory")
    axes.text(0.97, 850, "out of\nlimits", ha="center")
    axes.set(title="A lease, if the spot is at its forward", xlabel="Years", ylabel="Inventory, thousand MMBtu")
    axes.legend(loc="lower center", bbox_to_anchor=(0.45, 0.08), frameon=False)
