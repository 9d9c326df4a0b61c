"""Holds prices, Greeks and their error bars against independent references. Fails if a converged price is wrong."""

import argparse
import json
import os
import re
import secrets
import sys
from itertools import groupby
from pathlib import Path

from workers.threads import ONE_THREAD


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("--draws", type=int, default=2000, help="in all (default 2,000)")
    parser.add_argument("--seed", type=int, default=secrets.randbits(32), help="the default is a new one")
    parser.add_argument("--only", default="", help="a regular expression for a row's first two cells, such as 'Asian'")
    parser.add_argument("--failures", type=Path, default=Path("build/failures"), help="a folder for their requests")
    parser.add_argument("--processes", type=int, default=os.cpu_count(), help="the default is one a core")
    arguments = parser.parse_args()
    os.environ.update(ONE_THREAD)  # before NumPy loads
    from benchmarks.validation import families, sweep

    chosen = [family for family in families.FAMILIES if re.search(arguments.only, f"{family.name} {family.method}")]
    if not chosen:
        parser.error(f"no row matches {arguments.only!r}")
    print(f"Seed {arguments.seed}\n\n{sweep.HEADER}", flush=True)
    outcomes = []
    drawn = sweep.sweep(arguments.draws, arguments.seed, chosen, arguments.processes)
    for title, group in groupby(drawn, lambda outcome: outcome.title):
        outcomes += (own := list(group))
        print(sweep.row(title, own), flush=True)
    print(sweep.row("**All** | |", outcomes), end="\n\n")
    arguments.failures.mkdir(parents=True, exist_ok=True)
    for number, outcome in enumerate(outcomes):
        if faults := outcome.faults():
            path = arguments.failures / f"{arguments.seed}-{number}.json"
            path.write_text(json.dumps(outcome.body) + "\n")
            print(f"{path}: {outcome.title}: the price is {outcome.price.known.value:.10g}: {', '.join(faults)}")
    return int(any(outcome.is_wrong for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
