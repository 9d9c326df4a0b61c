"""The rates and tables of Chen, Liu, Reich, Winter and Zhou, section 4."""

import pytest
from scipy.integrate import quad

from benchmarks.baskets import paper
from benchmarks.baskets.box.interval import Interval


@pytest.mark.parametrize(("example", "method", "steps"), paper.FIGURES)
def test_the_rates_of_theorems_3_1_and_3_3(example, method, steps):
    one_h1, two_h1, one_l2, two_l2, gap_h1, gap_l2 = paper.rates(
        [paper.errors(example, method, level, steps) for level in (4, 5)]
    )
    h = 2 if example == 1 else 1  # as a power of H
    assert (one_h1, two_h1, one_l2) == pytest.approx((h, h, 2 * h), abs=0.1)
    assert two_l2 > min(2 * h, 3) - 0.1
    assert gap_h1 > 1.9
    assert gap_l2 > 2.9


@pytest.mark.parametrize("method", ["two_scale", "combination"])
def test_the_h1_errors_of_tables_2_and_3(method):
    for level, published in zip(paper.LEVELS[1:], paper.PUBLISHED[2, method][1:], strict=True):
        assert paper.errors(2, method, level)[:2] == pytest.approx(published[:2], rel=0.01)


def test_a_jump_entry_matches_quadrature():
    axis = Interval(8, 0.8)

    def hat(x, node):
        return max(1 - abs(8 * x - node), 0)

    def pull(x):
        return quad(lambda y: hat(y, 6) * abs(y - x) ** -1.8, 5 / 8, 7 / 8, points=[6 / 8])[0]

    assert axis.jumps[1, 5] == pytest.approx(-quad(lambda x: hat(x, 2) * pull(x), 1 / 8, 3 / 8, points=[2 / 8])[0])
