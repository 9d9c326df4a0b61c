"""Reading a file of 100,000 rows against one of 10,000, in CPU seconds."""

import csv
import io
import json
import random
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta

from app.files.chain import read_chain
from app.files.options import ChainOptions

SIZES = (10_000, 100_000)
TODAY = date(2026, 3, 16)
STRIKES = range(50, 150)
EXPIRIES = [date(2026, 4, 17) + timedelta(weeks=weeks) for weeks in range(10)]

Record = dict[str, object]


def history(rows: int, chance: random.Random) -> list[Record]:
    """A fit takes 40,000 quotes at most, so a long file is one of many days, of which the reader keeps one."""
    records: list[Record] = []
    for back in range(rows // (len(EXPIRIES) * len(STRIKES))):
        for expiry in EXPIRIES:
            for strike in STRIKES:
                right = "P" if strike < 100 else "C"
                bid = round(chance.uniform(1, 5), 2)
                records.append(
                    {
                        "quote_date": str(TODAY - timedelta(weeks=back)),
                        "contractID": f"XYZ{expiry:%y%m%d}{right}{strike:05d}000",
                        "expiration": str(expiry),
                        "strike": strike,
                        "bid": bid,
                        "ask": round(bid + 0.05, 2),
                        "volume": chance.randrange(100_000),
                        "underlying_price": 100,
                    }
                )
    return records


def as_csv(records: list[Record]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]))
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue().encode()


def as_blocks(records: list[Record]) -> bytes:
    """A title and a header above every expiry of every day."""
    blocks = []
    for start in range(0, len(records), len(STRIKES)):
        block = records[start : start + len(STRIKES)]
        title = f"XYZ,Last: 100\nDate: {block[0]['quote_date']}\nExpiry: {block[0]['expiration']}\n"
        lines = [{"strike": f"{r['strike']}{str(r['contractID'])[9]}", "bid": r["bid"], "ask": r["ask"]} for r in block]
        blocks.append(title.encode() + as_csv(lines))
    return b"\n".join(blocks)


def as_json(records: list[Record]) -> bytes:
    return json.dumps({"data": {"options": records}}).encode()


def as_parquet(records: list[Record]) -> bytes:
    import pyarrow.parquet

    out = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(records), out)
    return out.getvalue()


def as_xlsx(records: list[Record]) -> bytes:
    from openpyxl import Workbook

    book, out = Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in (records[0].keys(), *(record.values() for record in records)):
        sheet.append(list(row))
    book.save(out)
    return out.getvalue()


FORMS: dict[str, Callable[[list[Record]], bytes]] = {
    "CSV": as_csv,
    "CSV in blocks under titles": as_blocks,
    "JSON": as_json,
    "Parquet": as_parquet,
    "xlsx": as_xlsx,
}


def cpu_seconds(data: bytes, repeats: int) -> float:
    """The mean of the repeats."""
    started = time.process_time()
    for _ in range(repeats):
        request = read_chain(data, ChainOptions(valuation_date=TODAY, rate="0"))
        assert len(request.quotes) == len(EXPIRIES) * len(STRIKES)
    return (time.process_time() - started) / repeats


def report(cases: int, seed: int) -> Iterator[str]:
    yield "| File | 10,000 rows | 100,000 rows | Ratio |"
    yield "|---|---|---|---|"
    for name, save in FORMS.items():
        files = {rows: save(history(rows, random.Random(seed))) for rows in SIZES}
        cpu_seconds(files[min(SIZES)], 1)  # imports
        repeats = max(SIZES) // min(SIZES) // 2
        before = cpu_seconds(files[min(SIZES)], repeats)
        large = cpu_seconds(files[max(SIZES)], 1)
        small = (before + cpu_seconds(files[min(SIZES)], repeats)) / 2  # on both sides, as the machine drifts
        yield f"| {name} | {small:.2f} s | {large:.2f} s | {large / small:.1f} |"
