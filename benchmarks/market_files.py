"""The real market files in ../shared/market, as requests."""

import engine
from app.files.chain import read_chain
from app.files.options import ChainOptions
from benchmarks.measure import ROOT

MARKETS = ROOT.parent / "shared" / "market"
SKIPPED = "Skipped: ../shared/market is not part of the repository."


def chain_request(name: str, **options: str) -> engine.CalibrationRequest:
    return read_chain((MARKETS / name).read_bytes(), ChainOptions(**options))
