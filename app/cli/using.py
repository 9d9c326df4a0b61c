"""`--using`: the market, model and solver that a request or a book leaves out."""

from collections.abc import Sequence
from contextlib import suppress

from app.cli.inputs import read_file
from app.files.book_fields import Body
from app.files.fits import fit_in, sections_of
from app.reading import read_json
from workers.batch_defaults import BatchDefaults
from workers.problems import ProblemError, validated


def defaults_in(file: str) -> Body:
    return fit_in(read_json(read_file(file)), file)


def checked_once(
    bodies: Sequence[object], defaults: Body, given: BatchDefaults | None
) -> tuple[list[object], BatchDefaults]:
    """Move to a batch's defaults each section of `defaults` that is valid as it stands, and that bodies share."""
    whole = {name: section for name, section in given or () if section}
    moved = {}
    for name, section in sections_of(defaults).items():
        with suppress(ProblemError):  # rows may complete it
            if name not in whole:
                whole[name] = getattr(validated(BatchDefaults, {name: section}), name)
                moved[name] = section
    lighter = [
        {name: part for name, part in body.items() if name not in moved or part is not moved[name]}
        if isinstance(body, dict)
        else body
        for body in bodies
    ]
    return lighter, BatchDefaults.model_construct(**whole)
