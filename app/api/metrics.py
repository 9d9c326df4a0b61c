"""The whole service's figures, from Redis, in Prometheus's text format."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from workers.queues import QUEUES, Queue
from workers.store.condition import Figures
from workers.store.tally import BOUNDS

# Name in the store: labels, and meaning.
COUNTERS = {
    "cache_hits": (["kind"], "Jobs answered from the cache of results."),
    "cache_misses": (["kind"], "Jobs that started a solve."),
    "shared_solves": (["kind"], "Jobs that joined an equal solve in flight."),
    "solves": (["kind", "status"], "Solves that have ended."),
    "overruns": ([], "Solves that were moved from the quick queue to the heavy one."),
    "worker_deaths": ([], "Worker processes that died or went silent while they held a job."),
}
HISTOGRAMS = {
    "http_request": (["method", "route", "status"], "Time until a reply begins, with any wait that was asked for."),
    "solve": (["kind", "method"], "Time that the engine took over one solve."),
}


def exposition(figures: Figures | None) -> bytes:
    """`figures` is None while Redis is down."""
    return generate_latest(_Families(figures))


class _Families(Collector):
    def __init__(self, figures: Figures | None) -> None:
        self._figures = figures

    def collect(self) -> Iterator[Metric]:
        yield _gauge("redis_up", "1 if Redis answers.", self._figures is not None)
        if figures := self._figures:
            yield _by_queue("queue_depth", "Solves that are queued or running.", figures.unfinished)
            yield _by_queue("waiting_steps", "Solves and parts of batches that wait for a worker.", figures.waiting)
            yield _by_queue("workers", "Worker processes that are warm.", figures.workers)
            yield _gauge("redis_takes_jobs", "0 if Redis is full, read-only or has a full disk.", figures.takes_jobs)
            if figures.memory:
                yield _gauge("redis_memory_bytes", "Memory that Redis uses.", figures.memory[0])
                yield _gauge("redis_memory_limit_bytes", "Redis's maxmemory; 0 is no limit.", figures.memory[1])
            yield from _counters(figures.counts)
            yield from _histograms(figures.counts)


def _gauge(name: str, meaning: str, value: int) -> Metric:
    return GaugeMetricFamily(f"meshprice_{name}", meaning, value=int(value))


def _by_queue(name: str, meaning: str, values: Mapping[Queue, int]) -> Metric:
    family = GaugeMetricFamily(f"meshprice_{name}", meaning, labels=["queue"])
    for queue in QUEUES:
        family.add_metric([queue], values[queue])
    return family


def _series(name: str, counts: Mapping[str, float]) -> Iterator[tuple[list[str], float]]:
    for field, amount in sorted(counts.items()):
        metric, *labels = field.split("|")
        if metric == name:
            yield labels, amount


def _counters(counts: Mapping[str, float]) -> Iterator[Metric]:
    for name, (label_names, meaning) in COUNTERS.items():
        family = CounterMetricFamily(f"meshprice_{name}", meaning, labels=label_names)
        for labels, amount in _series(name, counts):
            family.add_metric(labels, amount)
        yield family


def _histograms(counts: Mapping[str, float]) -> Iterator[Metric]:
    for name, (label_names, meaning) in HISTOGRAMS.items():
        cells: defaultdict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
        for (*labels, bucket), amount in _series(name, counts):
            cells[tuple(labels)][bucket] = amount
        family = HistogramMetricFamily(f"meshprice_{name}_seconds", meaning, labels=label_names)
        for values, amounts in cells.items():
            totals = accumulate(amounts.get(str(bound), 0) for bound in BOUNDS)
            family.add_metric(values, list(zip(map(floatToGoString, BOUNDS), totals, strict=True)), amounts["sum"])
        yield family
