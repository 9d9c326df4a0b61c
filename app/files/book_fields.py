"""The fields of a /price body that a book may have as columns, taken from the schema, and how their cells are read."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

from app.files.dates import date_readings
from app.files.expiries import expiry_reader
from app.files.headings import EXERCISES, RIGHTS, key_of
from app.files.numbers import is_number
from app.files.table import Table
from engine.schema.instruments import Instrument
from engine.schema.starting_models import SCHEMAS, parameter_names

Body = dict[str, Any]
Reader = Callable[[str, str], Any]  # from a cell and its place

_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_OTHER_SPELLINGS: dict[str, dict[str, Any]] = {"right": RIGHTS, "exercise": EXERCISES}


def _leaves(annotation: Any) -> Iterator[Any]:
    """The types and the literal values within an annotation. Those in a tuple come wrapped in one."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from arguments
    elif origin is tuple:
        yield from ((leaf,) for leaf in _leaves(arguments[0]))
    elif origin is None:
        yield annotation
    else:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _leaves(argument)


@dataclass(frozen=True)
class Shape:
    """What a field takes, in any of the contracts that have it."""

    leaves: frozenset[Any]

    @property
    def words(self) -> dict[str, Any]:
        words = {key_of(leaf): leaf for leaf in self.leaves if isinstance(leaf, str)}
        return (_FLAGS if bool in self.leaves else {}) | words

    @property
    def is_a_time(self) -> bool:
        return not self.leaves.isdisjoint({date, (date,)})

    @property
    def may_be_a_list(self) -> bool:
        return any(isinstance(leaf, tuple) for leaf in self.leaves)

    @property
    def may_be_one(self) -> bool:
        return not self.leaves.isdisjoint({date, float, int})


CONTRACTS: dict[str, type[BaseModel]] = {
    get_args(schema.model_fields["type"].annotation)[0]: schema for schema in _leaves(Instrument)
}
TERMS_OF_CONTRACTS = {
    name: Shape(
        frozenset(
            leaf
            for other in CONTRACTS.values()
            if name in other.model_fields
            for leaf in _leaves(other.model_fields[name].annotation)
        )
    )
    for schema in CONTRACTS.values()
    for name in schema.model_fields
}
MARKET = ("spot", "rate", "dividend_yield", "valuation_date")
SOLVER = ("tolerance", "method")
PARAMETERS = {
    name
    for model, schema in SCHEMAS.items()
    for name in parameter_names(model)
    if float in _leaves(schema.model_fields[name].annotation)
}


def term_reader(table: Table, name: str, column: int) -> Reader:
    """What cannot be read is passed on as text, so that validation refuses its trade alone."""
    shape = TERMS_OF_CONTRACTS[name]
    words = shape.words | _OTHER_SPELLINGS.get(name, {})
    parts = {cell: _items(cell) if shape.may_be_a_list else [cell] for cell in set(table.cells(column))}
    items = [item for found in parts.values() for item in found]
    read_item: Reader = table.number_reader(column, items)
    if shape.is_a_time:
        read_item = expiry_reader(table.date_order, table.decimal, items, table.unit_of_time(column, name))

    def read(cell: str, place: str) -> Any:
        if key_of(cell) in words:
            return words[key_of(cell)]
        if not (shape.may_be_one or shape.may_be_a_list):
            return cell
        values = [item if (value := read_item(item, place)) is None else value for item in parts[cell]]
        return values[0] if shape.may_be_one and len(values) == 1 else values

    return read


def _items(cell: str) -> list[str]:
    """Of `3M; 6M`, `0.25, 0.5` or `17 Apr 2026 | 19 Jun 2026`."""
    text = cell.strip("[] ")
    if re.search("[;|]", text):
        return re.split(r"\s*[;|]\s*", text.strip(";|"))
    if date_readings(text) and len(re.findall(r"\d{4}", text)) < 2 and re.search("[a-zA-Z]{3}|:", text):
        return [text]
    if " " not in text:
        return [cell] if is_number(cell) else text.split(",")
    parts = re.split(r",\s+", text)
    return parts if all(map(date_readings, parts)) and len(parts) > 1 else re.split(r",?\s+", text)
