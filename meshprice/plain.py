"""From the values of a notebook to those of JSON."""

from collections.abc import Mapping
from datetime import date, datetime, time
from typing import Any

import numpy as np
from pydantic import BaseModel


def plain(value: Any) -> Any:
    """Dates stay dates. A `datetime64` or a pandas timestamp at midnight, with no zone, is a bare date."""
    if value is None or type(value) in (str, float, int, bool, date, datetime):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, BaseModel):
        return value.model_dump()
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else _bare_if_midnight(value.astype("datetime64[us]").item())
    if isinstance(value, datetime):
        return _bare_if_midnight(value) if value == value else None  # pandas' NaT is not equal to itself
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return plain(value[()]) if isinstance(value, np.ndarray) else value.item()
    if isinstance(value, list | tuple | range) or hasattr(value, "__array__"):
        return [plain(inner) for inner in value]
    return value


def _bare_if_midnight(moment: Any) -> Any:
    if not isinstance(moment, datetime):  # a year beyond Python's
        return str(moment)
    exact = datetime.combine(moment.date(), moment.timetz())
    return exact.date() if exact.tzinfo is None and exact.time() == time() else exact
