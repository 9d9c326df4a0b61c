import json
import math

import pytest

from app.reading import read_json
from workers.problems import ProblemError

DOCUMENT = {"spot": 1.5, "note": "é\U0001f600", "list": [1, 2]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("escaped", [True, False])
def test_every_unicode_encoding_is_read(encoding, escaped):
    assert read_json(json.dumps(DOCUMENT, ensure_ascii=escaped).encode(encoding)) == DOCUMENT


def test_huge_numbers_become_infinite_for_validation_to_refuse():
    assert read_json(b"[1e999, %b]" % (b"9" * 5000)) == [math.inf, math.inf]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b'{\n"spot": 1,5}', "line 2, column 11"),
        (b'{"spot": 1', "where it ends"),
        (b"{'spot': 1}", "double quotes"),
        ('{"é": 1}'.encode("cp1252"), "not UTF-8"),
        (b"\xff\xfe{", "not UTF-8"),
        (b"[" * 40 + b"]" * 40, "nested more than 32"),
        (b"[" * 100_000, "nested more than 32"),
        (b'{"strike": 1, "strike": 2}', '"strike" twice'),
        (rb'{"\ud800": 1}', "surrogate"),
        (rb'{"\ud800": 1, "\ud800": 2}', "twice"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_unreadable_bytes_name_their_cause(data, cause):
    with pytest.raises(ProblemError) as refusal:
        read_json(data)
    (error,) = refusal.value.problem.errors
    assert error.field == "body"
    assert cause in error.message
