"""Pydantic's JSON schemas, made fit for client generators and for clients that outlive a release."""

from collections.abc import Iterator
from typing import Any

Schema = dict[str, Any]

BINARY = {"type": "string", "format": "binary"}
REFERENCE = "#/components/schemas/{model}"

# Pydantic leaves its own names on a bound that is set outside a validator.
_KEYWORDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


def tidied(replies: dict[str, Schema], requests: dict[str, Schema]) -> dict[str, Schema]:
    """Both sets of named schemas as one, in order of name."""
    for name in replies.keys() - requests.keys():
        if replies[name].get("additionalProperties") is False:  # a later release may add fields
            del replies[name]["additionalProperties"]
    schemas = dict(sorted((replies | requests).items()))
    for schema in schemas.values():
        if "const" in (tag := schema.get("properties", {}).get("type", {})):
            tag["default"] = tag["const"]  # so that a generated class need not be told its own type
        for part in _parts(schema):
            _tidy(part)
            _put_the_fullest_first(part.get("anyOf", []), schemas)
    return schemas


def _parts(schema: Schema) -> Iterator[Schema]:
    """Every schema inside this one."""
    inner = [*schema.get("properties", {}).values(), schema.get("items"), schema.get("additionalProperties")]
    for part in (*inner, *schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("prefixItems", ())):
        if isinstance(part, dict):
            yield part
            yield from _parts(part)


def _tidy(schema: Schema) -> None:
    schema.pop("title", None)  # it only repeats the field's name
    if isinstance(schema.get("default"), dict | None):  # generators skip a schema with an object for a default
        schema.pop("default", None)
    for choice in schema.get("oneOf", ()):
        if "const" in choice:  # the Python client would not go on from a constant to the other choices
            choice["enum"] = [choice.pop("const")]
    for ours, standard in _KEYWORDS.items():
        if ours in schema:
            schema[standard] = schema.pop(ours)


def _put_the_fullest_first(choices: list[Schema], schemas: dict[str, Schema]) -> None:
    """A client takes the first choice whose required fields are there, and a store's result has all of a basket's."""

    def required(choice: Schema) -> tuple[int, int]:
        """Then the fewest fields in all, as a basket's result may have all that a price's must."""
        schema = schemas[choice["$ref"].rpartition("/")[2]] if "$ref" in choice else {}
        return len(schema.get("required", ())), -len(schema.get("properties", ()))

    if sum("$ref" in choice for choice in choices) > 1:
        choices.sort(key=required, reverse=True)
