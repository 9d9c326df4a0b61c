"""Runs benchmarks on one core and prints Markdown tables."""

import argparse
import importlib
import os

from app.processes.threads import ONE_THREAD

BENCHMARKS = ("speed", "sharing", "honesty", "triangles", "heston_papers", "local_vol")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=BENCHMARKS, action="append", help="run this one; may be repeated")
    parser.add_argument("--cases", type=int, default=12, help="random draws of each contract (default 12)")
    parser.add_argument("--seed", type=int, default=2026)
    arguments = parser.parse_args()
    os.environ.update(ONE_THREAD)  # before NumPy loads
    importlib.import_module("engine").warm_up()
    for name in arguments.only or BENCHMARKS:
        benchmark = importlib.import_module(f"benchmarks.{name}")
        print(f"\n{benchmark.__doc__}\n")
        for line in benchmark.report(arguments.cases, arguments.seed):
            print(line, flush=True)


if __name__ == "__main__":
    main()
