"""Chooses how a result is laid out for people."""

from collections.abc import Sequence

from pydantic import BaseModel

from app.cli.calibration_layout import print_calibration
from app.cli.field_layout import print_fields
from app.cli.implied_vol_layout import print_implied_vols
from app.cli.price_layout import print_price
from app.cli.risk_layout import print_risk
from engine import CalibrationResult, ImpliedVolResult, PriceResult, RiskResult


def print_result(result: BaseModel, fields: Sequence[str]) -> None:
    """The named fields; or, with none named, the layout that the result's type has, or else every field."""
    match result:
        case _ if fields:
            print_fields(result, fields)
        case PriceResult():
            print_price(result)
        case CalibrationResult():
            print_calibration(result)
        case ImpliedVolResult():
            print_implied_vols(result)
        case RiskResult():
            print_risk(result)
        case _:
            print_fields(result, list(type(result).model_fields))
