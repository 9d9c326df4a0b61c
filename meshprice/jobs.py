"""One function for each route."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel

import engine
from app.cli.inputs import read_file, read_files
from app.cli.progress import progress_bar
from app.files.chain import read_quotes
from app.files.fits import fits_by_name, sections_of
from app.files.options import ChainOptions
from app.files.positions import RiskOptions, read_risk
from meshprice import results
from meshprice.errors import as_errors
from meshprice.plain import plain
from meshprice.results import printable
from workers import kinds
from workers.problems import invalid_field, validated
from workers.solving import solve

Body = Mapping[str, Any]
File = str | os.PathLike[str]
Fits = Any  # a calibration's result or its dict, a list of them, or a dict of them by underlying


@as_errors()
def price(body: Body) -> results.PriceResult:
    """Price one contract, as POST /price does."""
    request = validated(engine.PriceRequest, plain(body))
    if kinds.PRICE.queue(request.canonical()) == "quick":  # a bar would take longer than the price
        return printable(results.PriceResult, solve(kinds.PRICE, request, engine.Context()))
    return printable(results.PriceResult, _solved(kinds.PRICE, request))


@as_errors()
def price_basket(body: Body) -> results.BasketResult:
    """Price an option on two to four assets, as POST /price/basket does."""
    return printable(results.BasketResult, _solved(kinds.BASKET, validated(engine.BasketRequest, plain(body))))


@as_errors()
def value_storage(body: Body) -> results.StorageResult:
    """Value a gas storage facility, as POST /price/storage does."""
    return printable(results.StorageResult, _solved(kinds.STORAGE, validated(engine.StorageRequest, plain(body))))


@as_errors()
def calibrate(body: Body | File | Sequence[File], **options: Any) -> results.CalibrationResult:
    """Fit a model to a body of POST /calibrate; or to chain files, with the options of POST /calibrate/file."""
    return printable(results.CalibrationResult, _on_a_chain(kinds.CALIBRATION, body, options))


@as_errors()
def implied_vol(body: Body | File | Sequence[File], **options: Any) -> results.ImpliedVolResult:
    """The volatility and Greeks of each quote in a body of POST /implied-vol, or in chain files."""
    return printable(results.ImpliedVolResult, _on_a_chain(kinds.IMPLIED_VOL, body, options))


@as_errors()
def risk(body: Body | File, *, using: Fits = None, previous: Fits = None, **options: Any) -> results.RiskResult:
    """Value a body of POST /risk; or a position file `using` fits, with the options of POST /risk/file.

    In a body, a calibration's result may stand for an underlying.
    """
    if isinstance(body, str | os.PathLike):
        chosen = validated(RiskOptions, _as_text(options))
        request = read_risk(read_file(os.fspath(body)), chosen, _fits(using, "using"), _fits(previous, "previous"))
    else:
        _require_no_options(options | {"using": using, "previous": previous})
        request = validated(engine.RiskRequest, _with_fits_as_underlyings(plain(body)))
    return printable(results.RiskResult, _solved(kinds.RISK, request))


def _solved(kind: kinds.Kind, request: BaseModel) -> BaseModel:
    with progress_bar() as context:
        return solve(kind, request, context)


def _on_a_chain(kind: kinds.Kind, body: Any, options: dict[str, Any]) -> BaseModel:
    files = [body] if isinstance(body, str | os.PathLike) else body
    if isinstance(files, list | tuple) and files and all(isinstance(file, str | os.PathLike) for file in files):
        chosen = validated(ChainOptions, _as_text(options))
        return _solved(kind, read_quotes(kind.request, read_files(list(map(os.fspath, files))), chosen))
    _require_no_options(options)
    return _solved(kind, validated(kind.request, plain(body)))


def _as_text(options: dict[str, Any]) -> dict[str, Any]:
    """As the fields of a form."""
    spelt = {name: plain(value) for name, value in options.items() if value is not None}
    return {name: json.dumps(v, default=str) if isinstance(v, dict | list) else str(v) for name, v in spelt.items()}


def _require_no_options(options: dict[str, Any]) -> None:
    for name, value in options.items():
        if value is not None:
            raise invalid_field(name, "is an option for a file; with a dict, put it in the body")


def _fits(fits: Fits, option: str) -> dict[str, Any]:
    documents = plain(fits) or []
    if not isinstance(documents, list):
        documents = [documents]
    return fits_by_name([(option, document) for document in documents], option)


def _with_fits_as_underlyings(body: Any) -> Any:
    for part in ("underlyings", "previous") if isinstance(body, dict) else ():
        for name, each in body[part].items() if isinstance(body.get(part), dict) else ():
            if isinstance(each, dict) and "fit" in each:
                body[part][name] = sections_of({key: value for key, value in each.items() if key != "solver"})
    return body
