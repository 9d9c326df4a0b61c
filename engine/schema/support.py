"""Which methods price which contract under which model. The table in docs/contracts.md is tested against this."""

from itertools import product

from engine.schema.base import refuse, years
from engine.schema.instruments import Autocallable, Barrier, Instrument, Touch, Vanilla
from engine.schema.market import Curve, Market
from engine.schema.models import BlackScholes, LocalVol, Model
from engine.schema.outputs import Outputs
from engine.schema.vol_surface import VolSurface

# (model, contract, exercise) -> methods, fastest first: `auto` takes the first that applies.
METHODS: dict[tuple[str, str, str], tuple[str, ...]] = {}
_CONTRACTS = (
    *(("vanilla", "european"), ("digital", "european"), ("knock-out", "european"), ("knock-in", "european")),
    *(("vanilla", "american"), ("knock-out", "american"), ("vanilla", "bermudan"), ("knock-out", "bermudan")),
)
_PLAIN, _KNOCK_OUT, _EUROPEAN, _AMERICAN = _CONTRACTS[:2], _CONTRACTS[2:3], _CONTRACTS[:4], _CONTRACTS[4:6]
_TOUCH, _ASSET_DIGITAL = (("touch", "european"),), (("asset digital", "european"),)
_ON_DATES = (
    *(("dated knock-out", exercise) for exercise in ("european", "bermudan", "american")),
    *((contract, "european") for contract in ("dated knock-in", "dated touch", "asian", "autocallable")),
)
_DIFFUSIONS = ("black_scholes", "local_vol")
_WITH_JUMPS = ("merton", "kou", "variance_gamma", "nig", "cgmy", "meixner", "bates")
_MODELS = ("heston", "vol_surface", "stochastic_local_vol", *_DIFFUSIONS, *_WITH_JUMPS)
for _method, _models, _contracts in (
    ("closed_form", ["black_scholes"], _EUROPEAN + _TOUCH + _ASSET_DIGITAL),
    ("closed_form", ["vol_surface"], _PLAIN[:1]),
    ("fourier", ["heston", *_WITH_JUMPS], _PLAIN + _ASSET_DIGITAL),
    ("boundary_integral", ["black_scholes", "vol_surface"], _AMERICAN[:1]),
    ("pde", _MODELS, _CONTRACTS + _TOUCH + _ASSET_DIGITAL + _ON_DATES),
    ("cg", ["heston"], _PLAIN + _KNOCK_OUT + _AMERICAN),
    ("dg", ["heston"], _PLAIN + _KNOCK_OUT + _AMERICAN),
    ("dwr", _DIFFUSIONS, _PLAIN + _KNOCK_OUT),
):
    for _model, _contract in product(_models, _contracts):
        METHODS[_model, *_contract] = (*METHODS.get((_model, *_contract), ()), _method)

_MOST_REPORTED = 130  # of a note's observations
_LEAST_BARRIER_SIGMA = 1e-3  # below these two, a closed form loses its digits
_LEAST_REBATE_RATE = 1e-4
# Where Newton's method finds the exercise boundary. The last two bound sigma times the root of the expiry.
LEAST_BOUNDARY_SIGMA = 1e-3
WIDEST_DEVIATION = 12.0
WIDEST_AT_A_NEGATIVE_RATE = 2.0


def choose_method(market: Market, model: Model, instrument: Instrument, asked: str, *, needs_dual: bool) -> str:
    """The method that will run, or a validation error that names what is supported."""
    contract = instrument.kind
    subject = f"{'an' if contract.startswith('a') else 'a'} {contract} option under {model.type}"
    methods = METHODS.get((model.type, contract, instrument.exercise))
    if methods is None:
        styles = " or ".join(key[2] for key in METHODS if key[:2] == (model.type, contract))
        message = f"{instrument.exercise} exercise is not supported for {subject}; use {styles}"
        refuse(("instrument", "exercise"), message, instrument.exercise, "unsupported")
    subject += f" with {instrument.exercise} exercise"
    if market.dividends and years(market.dividends[0].time) <= years(instrument.expiry):
        methods = ("pde",)
        subject += " and cash dividends"
    elif methods[0] in _OBSTACLES and (obstacle := _OBSTACLES[methods[0]](market, model, instrument)):
        methods, subject = methods[1:], f"{subject} and {obstacle}"
    if asked == "auto":
        return "dwr" if needs_dual and "dwr" in methods else methods[0]
    if asked not in methods:
        message = f"{asked} is not supported for {subject}; use {' or '.join(methods)}, or auto"
        refuse(("solver", "method"), message, asked, "unsupported")
    return asked


def _no_closed_form(market: Market, model: Model, instrument: Instrument) -> str | None:
    if not (isinstance(instrument, Barrier | Touch) and isinstance(model, BlackScholes)):
        return None
    if isinstance(market.rate, Curve) or isinstance(market.dividend_yield, Curve):
        return "curves"
    pays_at_touch = (
        instrument.paid == "at_touch"
        if isinstance(instrument, Touch)
        else instrument.rebate and instrument.knock == "out"
    )
    if pays_at_touch and market.rate < _LEAST_REBATE_RATE:
        return f"a payment at the touch at a rate below {_LEAST_REBATE_RATE:g}"
    return f"sigma below {_LEAST_BARRIER_SIGMA:g}" if model.sigma < _LEAST_BARRIER_SIGMA else None


def _no_boundary_integral(market: Market, model: Model, instrument: Instrument) -> str | None:
    if isinstance(market.rate, Curve) or isinstance(market.dividend_yield, Curve):
        return "curves"
    assert isinstance(model, BlackScholes | VolSurface) and isinstance(instrument, Vanilla)
    rates = (market.rate, market.dividend_yield)
    earned, forgone = rates if instrument.right == "put" else rates[::-1]  # by exercising
    if forgone < earned < 0:
        return "two exercise boundaries"
    sigmas = model.vols_around(years(instrument.expiry)) if isinstance(model, VolSurface) else (model.sigma,)
    if min(sigmas) < LEAST_BOUNDARY_SIGMA:
        return f"sigma below {LEAST_BOUNDARY_SIGMA:g}"
    widest = WIDEST_AT_A_NEGATIVE_RATE if forgone < 0 else WIDEST_DEVIATION
    is_too_wide = max(sigmas) ** 2 * years(instrument.expiry) > widest**2
    return f"sigma times the root of the expiry above {widest:g}" if is_too_wide else None


_OBSTACLES = {"closed_form": _no_closed_form, "boundary_integral": _no_boundary_integral}


def require_outputs(outputs: Outputs, model: Model, instrument: Instrument, method: str) -> None:
    """Refuse an extra result that this solve cannot give."""
    observations = len(instrument.autocall_levels) if isinstance(instrument, Autocallable) else 0
    on_triangles = method in ("cg", "dg")
    for name, is_missing, message in (
        ("exercise_boundary", instrument.exercise == "european", "is only for american or bermudan exercise"),
        ("exercise_boundary", on_triangles, "needs method pde"),
        ("sensitivities", on_triangles, "needs method pde or fourier"),
        ("surface", "v0" not in type(model).model_fields, "needs a model with a variance; ladder gives other spots"),
        ("sensitivities", isinstance(model, LocalVol), "is vega_map under local_vol"),
        ("sensitivities", isinstance(model, VolSurface), "needs a model with parameters; vega shifts a surface"),
        ("vega_map", not isinstance(model, LocalVol), "needs model local_vol"),
        ("vega_map", method != "dwr", "needs method dwr, so a European with no knock-in or cash dividend"),
        ("ladder", method == "dwr", "needs another method than dwr, whose mesh has prices at every spot"),
        ("mesh", not on_triangles and method != "dwr", "needs method cg, dg or dwr"),
        ("note", not isinstance(instrument, Autocallable), "is only for an autocallable"),
        ("note", observations > _MOST_REPORTED, f"takes a solve for each observation, and at most {_MOST_REPORTED}"),
        ("history", method != "dwr", "needs method dwr"),
    ):
        if is_missing and getattr(outputs, name):
            refuse(("outputs", name), f"{message}; change that, or remove it", None, "unsupported")
