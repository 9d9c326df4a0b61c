"""Fits one table of tuning numbers: the least work and the sharpest estimate at which the error bars still hold.

Copy what is printed into the table, and check it with `make validate`, on its fresh seed.
"""

import argparse
import os
from itertools import chain

from workers.threads import ONE_THREAD

os.environ.update(ONE_THREAD)  # before NumPy loads

from benchmarks.tuning.search import Search
from benchmarks.tuning.tables import TABLES

parser = argparse.ArgumentParser(prog="python -m benchmarks.tuning", description=__doc__)
parser.add_argument("table", choices=TABLES)
parser.add_argument("--draws", type=int, default=300, help="of each of the table's families (default 300)")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--only", default="", help="a regular expression for the numbers to try, such as 'first'")
arguments = parser.parse_args()
search = Search(TABLES[arguments.table], arguments.draws, arguments.seed, arguments.only)
print(f"As it is: {search.best}", flush=True)
for text in chain(search.prune(), search.refit()):
    print(text, flush=True)
for name, table in search.tables.items():
    print(f"{name} = {table!r}")
