"""Each limit on what a request may hold is met before the memory is spent, and its refusal names it."""

import io
import socket
import zipfile

import pytest

from tests.bodies import european
from tests.harness import assert_problem
from workers.kinds import KINDS


@pytest.mark.parametrize(
    ("route", "mib"), [(kind.route, kind.limit_mib) for kind in KINDS.values()] + [("/calibrate/file", 16)]
)
def test_a_large_body_is_refused_before_it_is_sent(client, route, mib):
    with socket.create_connection((client.base_url.host, client.base_url.port), timeout=60) as connection:
        connection.sendall(f"POST {route} HTTP/1.1\r\nHost: test\r\nContent-Length: {mib * 2**20 + 1}\r\n\r\n".encode())
        with connection.makefile("rb") as reply:
            assert b" 413 " in reply.readline()
            assert any(f"at most {mib} MiB".encode() in text for text in iter(reply.read1, b""))


@pytest.mark.parametrize(
    ("body", "limit"),
    [(b"[" * 33 + b"]" * 33, "32 levels"), (b'{"requests": [' + b"{}," * 2_000_000 + b"{}]}", "2,000,000 objects")],
    ids=["deep", "wide"],
)
def test_a_body_that_would_swell_is_refused(client, body, limit):
    assert limit in assert_problem(client.post("/price/batch", content=body), 422)["detail"]


def test_a_workbook_is_refused_by_its_unpacked_size(client):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(101 * 2**20))
    assert "100 MiB" in assert_problem(client.post("/calibrate/file", files={"file": packed.getvalue()}), 422)["detail"]


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        ({"solver": {"method": "dg", "mesh": {"spot_cells": 1000, "variance_cells": 1000}}}, "limit is 100,000"),
        ({"outputs": {"ladder": [100] * 1001}}, "1,000"),
    ],
)
def test_too_many_unknowns_or_entries_are_refused(client, change, limit):
    assert limit in assert_problem(client.post("/price", json=european() | change), 422)["detail"]


def unbounded_lists(schema, path=""):
    if isinstance(schema, dict):
        if schema.get("type") == "array" and "maxItems" not in schema:
            yield path
        for name, part in schema.items():
            yield from unbounded_lists(part, f"{path}/{name}")
    elif isinstance(schema, list):
        for part in schema:
            yield from unbounded_lists(part, path)


@pytest.mark.parametrize("kind", KINDS)
def test_every_list_in_a_request_has_a_limit(kind):
    unbounded = unbounded_lists(KINDS[kind].request.model_json_schema())
    assert [path for path in unbounded if "/FileReading/" not in path] == []  # only repeated, never computed with
