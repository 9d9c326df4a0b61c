"""Which methods price which contract under which model. The table in docs/contracts.md is tested against this."""

from engine.schema.base import refuse
from engine.schema.instruments import Barrier, Instrument
from engine.schema.market import Market
from engine.schema.models import Model

# (model, contract, exercise) -> methods, fastest first: `auto` takes the first that applies.
METHODS: dict[tuple[str, str, str], tuple[str, ...]] = {
    ("heston", "vanilla", "european"): ("fourier", "pde"),
    ("heston", "vanilla", "bermudan"): ("pde",),
    ("heston", "vanilla", "american"): ("pde",),
    ("heston", "digital", "european"): ("fourier", "pde"),
    ("heston", "knock-out", "european"): ("pde",),
    ("heston", "knock-out", "bermudan"): ("pde",),
    ("heston", "knock-out", "american"): ("pde",),
    ("heston", "knock-in", "european"): ("pde",),
}
WITHOUT_CASH_DIVIDENDS = frozenset({"fourier"})


def choose_method(market: Market, model: Model, instrument: Instrument, asked: str) -> str:
    """The method that will run, or a validation error that names what is supported."""
    contract = f"knock-{instrument.knock}" if isinstance(instrument, Barrier) else instrument.type
    subject = f"a {contract} option under {model.type}"
    methods = METHODS.get((model.type, contract, instrument.exercise))
    if methods is None:
        styles = " or ".join(key[2] for key in METHODS if key[:2] == (model.type, contract))
        message = f"{instrument.exercise} exercise is not supported for {subject}; use {styles}"
        refuse(("instrument", "exercise"), message, instrument.exercise, "unsupported")
    subject += f" with {instrument.exercise} exercise"
    if market.dividends:
        methods = tuple(method for method in methods if method not in WITHOUT_CASH_DIVIDENDS)
        subject += " and cash dividends"
    if asked == "auto":
        return methods[0]
    if asked not in methods:
        message = f"{asked} is not supported for {subject}; use {' or '.join(methods)}, or auto"
        refuse(("solver", "method"), message, asked, "unsupported")
    return asked
