"""The options of `meshprice calibrate` and of /calibrate/file, as fields of a request."""

from datetime import date
from typing import Any

from app.files.clock import with_time
from app.files.dates import date_readings, tenor_in_years
from app.files.listings import underlying_named
from app.files.numbers import number_readings
from app.files.options import ChainOptions
from app.files.refusals import quoted, unsettled
from app.reading import read_json
from workers.problems import ProblemError, invalid_field


def overridden(body: Any, options: ChainOptions) -> Any:
    """Whatever is malformed in the body is left as it is, for validation to name."""
    if not isinstance(body, dict):
        return body
    if options.underlying:
        body["underlying"] = underlying_named(options.underlying)
    market: dict[str, Any] = options.model_dump(include={"spot", "valuation_date"}, exclude_none=True)
    market |= {name: rate_option(name, text) for name in ("rate", "dividend_yield") if (text := getattr(options, name))}
    if options.dividends:
        market["dividends"] = _json_option("dividends", options.dividends)
    if market and isinstance(body.setdefault("market", {}), dict):
        body["market"] |= market
    if model := (options.model or "").strip():
        body["model"] = _json_option("model", model) if model.startswith("{") else {"type": model.replace("-", "_")}
    if options.fitting:
        body["fitting"] = _json_option("fitting", options.fitting)
    if options.exercise and isinstance(body.get("quotes"), list):
        body["quotes"] = [q | {"exercise": options.exercise} if isinstance(q, dict) else q for q in body["quotes"]]
    return body


def rate_option(name: str, text: str) -> Any:
    if text.lstrip().startswith("{"):
        return _json_option(name, text)
    return next(iter(number_readings(text.strip()).values()), text.strip().lower())


def expiry_option(options: ChainOptions) -> float | date:
    text = (options.expiry or "").strip()
    if dates := date_readings(text):
        if options.date_order in dates:
            return with_time(dates[options.date_order], text)
        if len(set(dates.values())) == 1:
            return with_time(next(iter(dates.values())), text)
        raise unsettled("expiry", f"{quoted(text)} could be {' or '.join(map(str, dates.values()))}", "one of those")
    if expiry := tenor_in_years(text) or next(iter(number_readings(text).values()), None):
        return expiry
    raise unsettled("expiry", f"{quoted(text)} is not an expiry", "years, a date, or a tenor such as 3M")


def _json_option(name: str, text: str) -> Any:
    try:
        return read_json(text.encode(errors="replace"))
    except ProblemError as refusal:
        raise invalid_field(name, refusal.problem.errors[0].message) from None
