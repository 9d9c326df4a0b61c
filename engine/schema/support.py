"""Which methods price which contract under which model. The table in docs/contracts.md is tested against this."""

from engine.schema.base import refuse
from engine.schema.instruments import Barrier, Instrument
from engine.schema.market import Market
from engine.schema.models import Model
from engine.schema.outputs import Outputs

# (model, contract, exercise) -> methods, fastest first: `auto` takes the first that applies.
METHODS: dict[tuple[str, str, str], tuple[str, ...]] = {
    ("heston", "vanilla", "european"): ("fourier", "pde", "cg", "dg"),
    ("heston", "vanilla", "bermudan"): ("pde",),
    ("heston", "vanilla", "american"): ("pde", "cg", "dg"),
    ("heston", "digital", "european"): ("fourier", "pde", "cg", "dg"),
    ("heston", "knock-out", "european"): ("pde", "cg", "dg"),
    ("heston", "knock-out", "bermudan"): ("pde",),
    ("heston", "knock-out", "american"): ("pde", "cg", "dg"),
    ("heston", "knock-in", "european"): ("pde",),
}
WITHOUT_CASH_DIVIDENDS = frozenset({"fourier", "cg", "dg"})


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


def require_outputs(outputs: Outputs, model: Model, instrument: Instrument, method: str) -> None:
    """Refuse an extra result that this solve cannot give."""
    on_triangles = method in ("cg", "dg")
    for name, is_missing, message in (
        ("exercise_boundary", instrument.exercise == "european", "is only for american or bermudan exercise"),
        ("exercise_boundary", on_triangles, "needs method pde"),
        ("sensitivities", on_triangles, "needs method pde or fourier"),
        ("surface", "v0" not in type(model).model_fields, "needs a model with a variance; ladder gives other spots"),
        ("mesh", not on_triangles, "needs method cg or dg"),
    ):
        if is_missing and getattr(outputs, name):
            refuse(("outputs", name), f"{message}; change that, or remove it", None, "unsupported")
