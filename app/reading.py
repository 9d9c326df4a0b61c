"""The one reader of JSON bytes, for HTTP bodies and files alike."""

import json
import re
from collections import Counter
from typing import Any

from workers.problems import ProblemError, invalid_field

MAX_DEPTH = 32
TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep, which no request needs"
MAX_CONTAINERS = 2_000_000  # `{},` is three bytes as text and seventy once parsed


def read_json(data: bytes) -> Any:
    """Parse UTF-8, -16 or -32, with or without a byte-order mark, or raise the problem that says what is wrong.

    NaN and Infinity pass, so that validation can name the field that holds them.
    """
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        raise _unreadable(f"is not UTF-8 text (see byte {error.start}); save or send it as UTF-8") from None
    if not text.strip():
        raise _unreadable("is empty; give a JSON object")
    if len(text) > MAX_CONTAINERS and text.count("{") + text.count("[") > MAX_CONTAINERS:
        raise _unreadable(f"has more than {MAX_CONTAINERS:,} objects and lists; send less in each request")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole_number)
    except json.JSONDecodeError as error:
        found = text[error.pos : error.pos + 20]
        place = f"line {error.lineno}, column {error.colno}, " + (f"near {found!a}" if found else "where it ends")
        raise _unreadable(f"is not valid JSON: {error.msg.removesuffix(' at')} at {place}") from None
    except RecursionError:
        raise _unreadable(TOO_DEEP) from None
    _require_shallow(document)
    _require_whole_characters(text, document)
    return document


def _unreadable(message: str) -> ProblemError:
    return invalid_field("body", message)


def _whole_number(digits: str) -> int | float:
    """A huge one becomes a float, at worst Infinity, which its field refuses by name."""
    return int(digits) if len(digits) < 18 else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keeping the last of two strikes would silently price a contract that the user may not have meant."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise _unreadable(f"has the field {json.dumps(name[:60])} twice in one object; keep one")
    return fields


def _require_shallow(document: Any) -> None:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_DEPTH):
        children = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in children if isinstance(child, (dict, list))]
        if not level:
            return
    raise _unreadable(TOO_DEEP)


def _require_whole_characters(text: str, document: Any) -> None:
    """JSON can spell half of a surrogate pair, which no message could then repeat."""
    if re.search(r"\\u[dD][89a-fA-F]", text):
        try:
            json.dumps(document, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise _unreadable(r"has a \u escape that is half of a surrogate pair; remove it") from None
