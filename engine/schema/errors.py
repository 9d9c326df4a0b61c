"""Pydantic's errors retold for the person who wrote the request: which field, and what it allows."""

import json
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, Field, ValidationError
from pydantic_core import ErrorDetails

from engine.schema.base import FieldPath, Frozen

MAX_ERRORS = 50
MAX_ECHO = 60  # characters of the user's own text that a message repeats
WORDED_BY_THE_SCHEMA = frozenset({"inconsistent", "too_large", "unsupported"})  # the kinds that `refuse` raises

Schema = Mapping[str, Any]  # a node of a pydantic core schema


class FieldError(Frozen):
    """One fault in a request."""

    field: str = Field(description="The path as written, such as `market.dividends[0].time`; `body` for the whole.")
    message: str = Field(description="What is wrong, and what is allowed.")


def field_errors(failure: ValidationError, model: type[BaseModel], prefix: FieldPath = ()) -> list[FieldError]:
    """Explain why `model` refused its input, which sat at `prefix` in the user's document."""
    guide = _Guide(model)
    errors = []
    for error in failure.errors(include_url=False)[:MAX_ERRORS]:
        if error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]:
            continue  # the list is short only of valid entries, and those have errors of their own
        path, message = guide.explain(error)
        errors.append(FieldError(field=spell_path((*prefix, *path)), message=message))
    return errors


class _Guide:
    """Follows an error's location through a model's schema, to learn what belongs there."""

    def __init__(self, model: type[BaseModel]) -> None:
        self._root: Schema = model.__pydantic_core_schema__
        self._definitions = {schema["ref"]: schema for schema in self._root.get("definitions", ())}

    def explain(self, error: ErrorDetails) -> tuple[FieldPath, str]:
        kind, given = error["type"], error["input"]
        if kind == "extra_forbidden":
            path, owner = self._follow(error["loc"][:-1])
            name = str(error["loc"][-1])
            return (*path, name), f"is not a known field; {_suggest(name, owner['fields'])}"
        path, schema = self._follow(error["loc"])
        if kind.startswith("union_tag") and isinstance(tag := schema.get("discriminator"), str):
            choices = _either(map(json.dumps, schema["choices"]))
            if not isinstance(given, dict):
                return path, f"must be {self._allowed(schema)}; got {_echo(given)}"
            if tag not in given:
                return (*path, tag), f"is required: {choices}"
            return (*path, tag), f"must be {choices}; got {_echo(given[tag])}"
        allowed = None if kind in WORDED_BY_THE_SCHEMA else self._allowed(schema)
        if allowed is None:
            return path, error["msg"]
        return path, f"is required: {allowed}" if kind == "missing" else f"must be {allowed}; got {_echo(given)}"

    def _follow(self, location: FieldPath) -> tuple[FieldPath, Schema]:
        """The location without the union tags that pydantic adds, and the schema at its end (empty if unknown)."""
        path: list[str | int] = []
        schema = self._unwrap(self._root)
        for step in location:
            if step in schema.get("choices", ()):
                schema = self._unwrap(schema["choices"][step])
                continue
            path.append(step)
            if isinstance(step, int):
                schema = self._entry(schema)
            else:
                schema = self._unwrap(schema.get("fields", {}).get(step) or schema.get("values_schema"))
        return tuple(path), schema

    def _unwrap(self, schema: Schema | None) -> Schema:
        """Look through references, defaults and validators to the type itself."""
        while schema and ("schema" in schema or "schema_ref" in schema):
            schema = schema.get("schema") or self._definitions[schema["schema_ref"]]
        return schema or {}

    def _entry(self, sequence: Schema) -> Schema:
        entry = sequence.get("items_schema")
        return self._unwrap(entry[0] if isinstance(entry, list) else entry)

    def _allowed(self, schema: Schema) -> str | None:
        match schema.get("type"):
            case "float":
                return _number_range(schema)
            case "int":
                return _number_range(schema).replace("a finite", "a").replace("number", "whole number")
            case "str":
                return f"text of up to {most} characters" if (most := schema.get("max_length")) else "text"
            case "dict":
                return "an object"
            case "bool":
                return "true or false"
            case "date":
                return "a date written as YYYY-MM-DD"
            case "datetime":
                return "a date and time such as 2026-03-20T16:00"
            case "literal":
                return _either(map(json.dumps, schema["expected"]))
            case "tuple" | "list":
                most = schema.get("max_length")
                if most and most == schema.get("min_length"):
                    return f"a list of {most:,} entries"
                return f"a list of {schema.get('min_length', 0)} to {most:,} entries" if most else "a list"
            case "model-fields":
                return f"an object with the fields {', '.join(schema['fields'])}"
            case "tagged-union" if isinstance(schema["discriminator"], str):
                return f"an object whose {schema['discriminator']} is {_either(map(json.dumps, schema['choices']))}"
            case "tagged-union":
                return ", or ".join(filter(None, (self._allowed(self._unwrap(s)) for s in schema["choices"].values())))
        return None


def _number_range(schema: Schema) -> str:
    if "ge" in schema and "le" in schema:
        return f"a number from {schema['ge']:g} to {schema['le']:g}"
    words = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
    bounds = " and ".join(f"{word} {schema[key]:g}" for key, word in words.items() if key in schema)
    return f"a finite number {bounds}".rstrip()


def _suggest(name: str, known: Iterable[str]) -> str:
    close = get_close_matches(name[:MAX_ECHO].strip().lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else f"use {_either(known)}"


def _either(choices: Iterable[str]) -> str:
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def _echo(value: object) -> str:
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list | tuple):
        return f"a list of {len(value):,}"
    return _shorten(json.dumps(value, default=str))


def _shorten(text: str) -> str:
    return text if len(text) <= MAX_ECHO else f"{text[:MAX_ECHO]}..."


def spell_path(path: FieldPath) -> str:
    """Such as `market.dividends[0].time`."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{_shorten(step)}" for step in path)
    return "".join(steps).removeprefix(".") or "body"
