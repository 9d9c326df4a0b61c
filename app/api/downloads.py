"""A finished job's result as a file for a spreadsheet."""

import json
from typing import Literal

from fastapi import Response

from app.exports.formats import MEDIA_TYPES, as_csv, as_workbook
from app.exports.tables import tables_of
from workers.problems import Fault, ProblemError, invalid_field
from workers.store.records import StoredJob

Format = Literal["csv", "xlsx"]


def download(job: StoredJob, form: Format, table: str | None) -> Response:
    if not job.result:
        raise ProblemError(Fault.NOT_FOUND.problem(f"The job is {job.status}, so it has no result. Read the job."))
    tables = tables_of(json.loads(job.result))
    if not tables:
        raise invalid_field("id", "must name a job of /risk or /price/batch; others have JSON alone")
    if table and table not in tables:
        raise invalid_field("table", f"must be {' or '.join(tables)}")
    name = table or next(iter(tables))
    body = as_csv(tables[name]) if form == "csv" else as_workbook({name: tables[name]} if table else tables)
    return Response(
        body, media_type=MEDIA_TYPES[form], headers={"Content-Disposition": f'attachment; filename="{name}.{form}"'}
    )
