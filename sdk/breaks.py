"""The changes between two OpenAPI documents that would break a client of the first.

A client sends what the old document allows, and reads what it promises. Generated clients also take their names from
operation ids and schemas, so those may not change either.
"""

import math
from collections.abc import Iterator
from typing import Any

Node = dict[str, Any]

_FLOORS = ("minimum", "exclusiveMinimum", "minItems", "minLength")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxItems", "maxLength", "maxProperties")


def breaking_changes(old: Node, new: Node) -> list[str]:
    """One line for each, naming the place."""
    sent = _Requests(old, new)
    read = _Replies(old, new)
    found: list[str] = []
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            place = f"{method.upper()} {path}"
            if (after := new["paths"].get(path, {}).get(method)) is None:
                found.append(f"{place} is gone")
                continue
            if before["operationId"] != after["operationId"]:
                found.append(f"{place} is no longer named {before['operationId']}")
            if not _credentials(before, old) <= _credentials(after, new):
                found.append(f"{place} no longer takes the same credentials")
            found += [*sent.operations(before, after, place), *read.operations(before, after, place)]
    return found


def _credentials(operation: Node, document: Node) -> set[frozenset[str]]:
    return set(map(frozenset, operation.get("security", document.get("security")) or [{}]))


def _choices(schema: Node) -> dict[str, Node]:
    """The members of a union, by schema name or by type."""
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return {name: choice for member in members for name, choice in _choices(member).items()}
    if "$ref" in schema:
        return {schema["$ref"].rpartition("/")[2]: schema}
    return {schema.get("format") or schema.get("type", "anything"): schema}


def _values(schema: Node) -> set[Any] | None:
    """None if they are not listed."""
    return {schema["const"]} if "const" in schema else set(schema["enum"]) if "enum" in schema else None


class _Side:
    """What may not change in a schema, whichever way it travels."""

    def __init__(self, old: Node, new: Node) -> None:
        self._old = old["components"]["schemas"]
        self._new = new["components"]["schemas"]
        self._seen: set[str] = set()

    def contents(self, old: Node, new: Node, place: str) -> Iterator[str]:
        for media_type, content in old.get("content", {}).items():
            if media_type in new.get("content", {}):
                yield from self.schemas(content.get("schema", {}), new["content"][media_type].get("schema", {}), place)
            else:
                yield f"{place} is no longer {media_type}"

    def schemas(self, old: Node, new: Node, place: str) -> Iterator[str]:
        before, after = _choices(old), _choices(new)
        yield from self.unions(old, new, place)
        for name in filter(after.__contains__, before):
            if "$ref" not in before[name]:
                yield from self._members(before[name], after[name], place)
            elif name not in self._seen:
                self._seen.add(name)
                yield from self.schemas(self._old[name], self._new[name], name)

    def _members(self, old: Node, new: Node, place: str) -> Iterator[str]:
        yield from self.limits(old, new, place)
        for name, field in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.schemas(field, new["properties"][name], f"{place}.{name}")
            else:
                yield f"{place}.{name} is gone"
        for key in ("items", "additionalProperties"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
                yield from self.schemas(old[key], new[key], f"{place}[]")
        if len(old.get("prefixItems", ())) != len(new.get("prefixItems", ())):
            yield f"{place} has another length"
        for index, entries in enumerate(zip(old.get("prefixItems", ()), new.get("prefixItems", ()), strict=False)):
            yield from self.schemas(entries[0], entries[1], f"{place}[{index}]")

    def unions(self, old: Node, new: Node, place: str) -> Iterator[str]:
        raise NotImplementedError

    def limits(self, old: Node, new: Node, place: str) -> Iterator[str]:
        raise NotImplementedError


class _Requests(_Side):
    """Whatever was accepted must still be, and mean the same."""

    def operations(self, old: Node, new: Node, place: str) -> Iterator[str]:
        yield from self.schemas(self._parameters(old), self._parameters(new), place)
        before, after = old.get("requestBody", {}), new.get("requestBody", {})
        if after.get("required") and not before.get("required"):
            yield f"{place} now requires a body"
        yield from self.contents(before, after, f"{place} body")

    @staticmethod
    def _parameters(operation: Node) -> Node:
        """As the fields of one object."""
        listed = {f"{each['in']}.{each['name']}": each for each in operation.get("parameters", ())}
        required = [name for name, each in listed.items() if each.get("required")]
        return {"properties": {name: each["schema"] for name, each in listed.items()}, "required": required}

    def unions(self, old: Node, new: Node, place: str) -> Iterator[str]:
        yield from (f"{place} no longer takes {name}" for name in _choices(old) if name not in _choices(new))
        if "default" in old and old["default"] != new.get("default"):
            yield f"{place} no longer defaults to {old['default']}"

    def limits(self, old: Node, new: Node, place: str) -> Iterator[str]:
        yield from (
            f"{place}.{name} is now required" for name in new.get("required", ()) if name not in old.get("required", ())
        )
        before, after = _values(old), _values(new)
        if after is not None and (before is None or before - after):
            yield f"{place} takes fewer values"
        tighter = [key for key in _FLOORS if new.get(key, -math.inf) > old.get(key, -math.inf)]
        tighter += [key for key in _CEILINGS if new.get(key, math.inf) < old.get(key, math.inf)]
        tighter += [key for key in ("pattern", "multipleOf", "uniqueItems") if key in new and new[key] != old.get(key)]
        yield from (f"{place} has a tighter {key}" for key in tighter)


class _Replies(_Side):
    """Whatever was promised must still come.

    A new model or kind of job reaches only a client that asks for it. So does a date's time of day, as a reply repeats
    a date as it was given.
    """

    def operations(self, old: Node, new: Node, place: str) -> Iterator[str]:
        before, after = old["responses"], new["responses"]
        for status in sorted(before.keys() | after.keys()):
            if status in before and status in after:
                yield from self.contents(before[status], after[status], f"{place} {status}")
                lost = before[status].get("headers", {}).keys() - after[status].get("headers", {}).keys()
                yield from (f"{place} {status} has lost the header {name}" for name in sorted(lost))
            elif status.startswith("2"):
                yield f"{place} {'now' if status in after else 'no longer'} answers {status}"

    def unions(self, old: Node, new: Node, place: str) -> Iterator[str]:
        before, after = _choices(old), _choices(new)
        is_open = sum("$ref" in choice for choice in before.values()) > 1
        for name, choice in before.items():
            if "$ref" in choice and name not in after:
                yield f"{place} is no longer {name}"
        for name, choice in after.items():
            was_asked_for = (is_open and "$ref" in choice) or (name == "date-time" and "date" in before)
            if name not in before and "anything" not in before and not was_asked_for:
                yield f"{place} may now be {name}"

    def limits(self, old: Node, new: Node, place: str) -> Iterator[str]:
        optional = [name for name in old.get("required", ()) if name not in new.get("required", ())]
        yield from (f"{place}.{name} may now be missing" for name in optional if name in new.get("properties", {}))
        before, after = _values(old), _values(new)
        if before is not None and (after is None or after - before):
            yield f"{place} has values that a client does not know"
