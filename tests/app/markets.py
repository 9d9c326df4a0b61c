"""Real market files, which are not ours to distribute."""

import pytest

from tests.harness import ROOT

FOLDER = ROOT.parent / "shared" / "market"


def market_file(name):
    if not (FOLDER / name).is_file():
        pytest.skip(f"needs ../shared/market/{name}, which is not part of the repository")
    return FOLDER / name
