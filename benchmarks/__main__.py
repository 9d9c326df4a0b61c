"""Runs benchmarks on one core and prints Markdown tables."""

import argparse
import importlib
import os

from workers.threads import ONE_THREAD

HESTON = (
    "speed",
    "exotics",
    "reference_cases",
    "batch",
    "fourier",
    "frontier",
    "sharing",
    "dividends",
    "kernels",
    "scale",
    "honesty",
)
BENCHMARKS = (
    *HESTON,
    "americans",
    "triangles",
    "heston_papers",
    "local_vol",
    "levy",
    "levy_bates",
    "calibration",
    "files",
    "service",
    "soak",
    "first_start",
    "boundary_integral",
    "greek_errors",
    "implied_vol",
    "vol_surface",
    "risk",
    "tables",
    *(f"baskets.{name}" for name in ("paper", "speed", "combination", "wavelets", "honesty")),
    *(f"leverage.{name}" for name in ("markets", "speed", "honesty")),
    *(f"storage_{name}" for name in ("speed", "horizon", "honesty", "reference", "thesis", "picture")),
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=BENCHMARKS, action="append", help="may be repeated; the default is Heston's")
    parser.add_argument("--cases", type=int, default=12, help="random draws of each contract (default 12)")
    parser.add_argument("--seed", type=int, default=2026)
    arguments = parser.parse_args()
    os.environ.update(ONE_THREAD)  # before NumPy loads
    importlib.import_module("engine").warm_up()
    for name in arguments.only or HESTON:
        benchmark = importlib.import_module(f"benchmarks.{name.replace('storage_', 'storage.')}")
        print(f"\n{benchmark.__doc__}\n")
        for line in benchmark.report(arguments.cases, arguments.seed):
            print(line, flush=True)


if __name__ == "__main__":
    main()
