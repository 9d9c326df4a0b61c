"""The disk cache of kernels under several processes, and the pool that fills it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
KERNELS = """
from engine.jit import kernel

@kernel
def before(x):
    return x + 1

@kernel
def middle(x):
    return 2 * x

@kernel
def after(x):
    return x - 3

@kernel
def whole(x):
    return after(middle(before(x)))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "toy.py").write_text(KERNELS)
    variables = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": f"{ROOT}{os.pathsep}{tmp_path}"}

    def started(script):
        command = [sys.executable, "-c", f"import toy\nfrom engine import jit, kernel_cache\n{script}"]
        return subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE, text=True)

    return started


def words(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return output.split()


def test_processes_compile_each_signature_once_and_keep_them_apart(start):
    script = "print(*[toy.whole(x) for x in {}], sum(toy.whole.stats.cache_misses.values()))"
    one, other = map(words, [start(script.format(order)) for order in ([1, 1.5], [1.5, 1])])
    assert (one[:2], other[:2]) == (["1", "2.0"], ["2.0", "1"])
    assert int(one[2]) + int(other[2]) == 2
    assert words(start(f"with kernel_cache.cached_only(): {script.format([1, 1.5])}")) == ["1", "2.0", "0"]


def test_compiling_can_start_half_way_along_a_chain_of_calls(start):
    script = """
with jit.compiling_from(toy.middle):
    print(toy.whole(1))
print(*[len(each.signatures) for each in (toy.whole, toy.before, toy.middle, toy.after)])
try:
    with kernel_cache.cached_only():
        toy.whole(1)
except kernel_cache.NotCached:
    print(toy.whole(1), len(toy.whole.signatures))
"""
    assert words(start(script)) == ["1", "0", "0", "1", "1", "1", "1"]


def test_the_pool_stops_its_processes_when_it_is_abandoned(start):
    script = """
import psutil
from engine.compiling.pool import compile_missing
reports = compile_missing()
first = next(reports)
print(first.done, first.total > 10, first.has_first, len(psutil.Process().children()) > 0)
reports.close()
print(len(psutil.Process().children()))
"""
    assert words(start(script)) == ["0", "True", "False", "True", "0"]
