"""The multipart forms of the OpenAPI document, each with an example that runs."""

import json
from typing import Any

from pydantic import BaseModel

from app.api.json_schemas import BINARY, REFERENCE
from app.files.options import ChainOptions, ReadingOptions
from app.files.positions import RiskOptions
from workers.samples import BOOK

_CHAIN = """Spot,100
Rate,3%
Strike,3M,1Y,2Y
80,27.1%,24.4%,23.2%
90,23.2%,21.9%,21.7%
100,19.4%,19.6%,20.3%
110,16.3%,17.6%,19.1%
120,15.8%,16.4%,18.1%
"""
_POSITIONS = """id,underlying,quantity,multiplier,type,right,strike,expiry
puts,XMPL,-10,100,vanilla,put,95,6M
calls,XMPL,5,100,vanilla,call,110,1Y
hedge,XMPL,-500,1,stock,,,
"""


def chain_form() -> dict[str, Any]:
    return _form("ChainUpload", {"file": _CHAIN, "model": "heston"})


def position_form() -> dict[str, Any]:
    using = json.dumps(BOOK["underlyings"])
    return _form("PositionUpload", {"file": _POSITIONS, "using": using, "spot_shifts": "-10%, 0, 10%"})


def curve_form() -> dict[str, Any]:
    return _form("CurveUpload", {"file": "month,price\n2027-04,2.80\n2027-05,2.75\nQ3 2027,3.10\n"})


def _form(schema: str, example: dict[str, str]) -> dict[str, Any]:
    content = {"schema": {"$ref": REFERENCE.format(model=schema)}, "example": example}
    return {"requestBody": {"required": True, "content": {"multipart/form-data": content}}}


def form_schemas() -> dict[str, Any]:
    chain = "CSV, TSV, xlsx, JSON or Parquet, or a body of /calibrate. Repeat the field for a chain in several files."
    fit = "a calibration's result, or an object of them by underlying, as JSON. Repeat the field for more."
    positions = {
        "file": BINARY | {"description": "A book of trades or a broker's positions, or a body of /risk."},
        "using": {"type": "string", "description": f"Today's fits: {fit}"},
        "previous": {"type": "string", "description": f"Yesterday's, for the explain: {fit}"},
    }
    return {
        "ChainUpload": _upload("ChainUpload", ChainOptions, {"file": BINARY | {"description": chain}}),
        "CurveUpload": _upload("CurveUpload", ReadingOptions, {"file": BINARY | {"description": "Prices by period."}}),
        "PositionUpload": _upload("PositionUpload", RiskOptions, positions),
    }


def _upload(title: str, options: type[BaseModel], files: dict[str, Any]) -> dict[str, Any]:
    """A form has no nulls, so each option has its own type alone."""
    schema = options.model_json_schema()
    fields = {
        name: field["anyOf"][0] | {"description": field["description"]} for name, field in schema["properties"].items()
    }
    return schema | {"title": title, "required": ["file"], "properties": files | fields}
