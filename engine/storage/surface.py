"""The value and the best flow over price and inventory, at a few times."""

import math

import numpy as np

from engine.arrays import Floats, Integers
from engine.schema.base import years
from engine.schema.storage.market import DAYS
from engine.schema.storage.pumps import SLACK
from engine.schema.storage.request import StorageSurfaceAxes
from engine.schema.storage.result import StorageSurface
from engine.storage.decisions import decide
from engine.storage.interpolation import sample
from engine.storage.inventory_axis import stations_at
from engine.storage.replay import Stage
from engine.storage.scheme import Scheme


class SurfaceSampler:
    """Follow every stage in order."""

    def __init__(self, scheme: Scheme, axes: StorageSurfaceAxes) -> None:
        self._scheme, timeline, lease = scheme, scheme.timeline, scheme.timeline.lease
        times = [years(time) for time in axes.times or (lease.start,)]
        self._stages = [int(np.abs(timeline.times[:-1] - time).argmin()) for time in times]
        forwards = lease.process.forward(timeline.times[self._stages])
        reach = math.exp(min(2.5 * lease.process.spread, 3))
        around = np.linspace(forwards.min() / reach, forwards.max() * reach, 41) if reach > 1 else np.unique(forwards)
        self._prices = np.array(axes.prices or around)
        self._volumes = np.array(axes.inventories or np.linspace(0, lease.facility.capacity, 21))
        self._sheets: dict[int, Floats] = {}

    def follow(self, stage: Stage) -> None:
        if stage.number not in self._stages:
            return
        scheme, timeline, lease, number = self._scheme, self._scheme.timeline, self._scheme.timeline.lease, stage.number
        time = timeline.times[number : number + 1]
        nodes = scheme.inventories.nodes(number)
        span = timeline.span(number)
        rows, ratios = _inside(self._prices / lease.process.forward(time), scheme.prices.nodes)
        columns, inventories = _inside(self._volumes / lease.facility.capacity, nodes)
        values = sample(scheme.prices.evaluate(scheme.at_start(number, stage.own), ratios), nodes, inventories)
        targets = np.empty_like(values)
        stations = stations_at(lease, timeline.period(number).pumps, inventories, span)
        if values.size:
            ahead = scheme.prices.evaluate(stage.ahead, ratios)
            tariff = lease.tariff(timeline.discounts[number])
            decide(ahead, stage.nodes, stations, timeline.worths[number] * ratios, tariff, True, targets)
        sheet = self._sheets[number] = np.full((2, len(self._prices), len(self._volumes)), np.nan)
        sheet[0][np.ix_(rows, columns)] = values * lease.money / lease.discount(time)
        sheet[1][np.ix_(rows, columns)] = (targets - inventories) * lease.facility.capacity / (span * DAYS)

    def surface(self) -> StorageSurface:
        cubes = np.stack([self._sheets[number] for number in self._stages], axis=1)
        values, flows = np.where(np.isnan(cubes), np.array(None), cubes).tolist()
        times = self._scheme.timeline.times[self._stages].tolist()
        return StorageSurface(
            times=times, prices=self._prices.tolist(), inventories=self._volumes.tolist(), values=values, flows=flows
        )


def _inside(points: Floats, nodes: Floats) -> tuple[Integers, Floats]:
    """The places of the points that the nodes span, by increasing point; and those points."""
    order = np.argsort(points)
    places = order[(points[order] >= nodes[0] - SLACK) & (points[order] <= nodes[-1] + SLACK)]
    return places, np.clip(points[places], nodes[0], nodes[-1])
