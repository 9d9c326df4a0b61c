"""The flags of the commands that read files. They are plain text here, and are checked as the fields of a form are."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

Command = Callable[..., None]
Text = str | None


def _flag(name: str, metavar: str, panel: str | None, text: str) -> Any:
    return typer.Option(envvar=f"MESHPRICE_{name.upper()}", metavar=metavar, help=text, rich_help_panel=panel)


def _group(panel: str | None, **flags: tuple[str, str]) -> dict[str, Any]:
    return {name: Annotated[Text, _flag(name, metavar, panel, text)] for name, (metavar, text) in flags.items()}


AsJson = Annotated[bool, typer.Option("--json", envvar="MESHPRICE_JSON", help="Print JSON, not tables.")]
Using = Annotated[
    Text,
    _flag("using", "FILE", None, "JSON with the market and model that FILE lacks, such as a calibration's result."),
]
ForwardCurve = Annotated[Text, _flag("forward_curve", "FILE", None, "Gas forward prices, for a storage request.")]
Chains = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="An option chain in one file or several, or a JSON request; - reads stdin."),
]

Fits = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[NAME=]FILE", help="A calibration's result, or any JSON with a market and a model; repeat it."
    ),
]
Output = Annotated[Text, typer.Option("--output", "-o", metavar="FILE", help="Also write a .xlsx, .csv or .json file.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print the positions as CSV.")]

SCENARIOS = _group(
    "Scenarios",
    spot_shifts=("LIST", "Relative moves of the spots, as in --spot-shifts=-10%,0,10%."),
    vol_shifts=("LIST", "Added to the volatilities, as in --vol-shifts=-5%,0,5%."),
    days=("LIST", "Calendar days forward, such as 0,1,7."),
)
FIT = _group(
    None,
    model=(
        "TYPE",
        "vol_surface to match the market; heston (the default), stochastic_local_vol, ...; or JSON with a start.",
    ),
    fitting=("JSON", 'Such as {"weights": "bid_ask", "feller": true}.'),
)
TABLE = _group(None, underlying=("TICKER", "The asset; from a file of several, the one to keep.")) | _group(
    "How a table is spelt, where that is in doubt",
    columns=("MAP", "Columns by meaning, such as 'strike=Basis, call bid=#3, ignore=Prev'."),
    encoding=("NAME", "Of text that is not Unicode, such as cp1252."),
    sheet=("NAME", "The one sheet of a workbook to read."),
    decimal=("MARK", "point or comma."),
    date_order=("ORDER", "day_first, month_first or year_first."),
)
CHAIN = (
    _group(
        None,
        root=("ROOTS", "The option roots to keep, such as SPXW."),
        prefer=("COLUMNS", "bid_ask, price, implied_vol or last; else the first found."),
    )
    | _group(
        "What a file may lack (a flag overrules the file)",
        spot=("PRICE", "Price of the underlying."),
        valuation_date=("DATE", "When the quotes were made: 2026-03-16, or 2026-03-16T14:30-04:00."),
        expiry=("TIME", "Years, a date or 3M: of every quote, or the one to keep."),
        rate=("RATE", "0.04, 4%, a JSON curve, or implied (the default)."),
        dividend_yield=("RATE", "As --rate; implied if possible, else 0."),
        dividends=("JSON", "Cash dividends, as market.dividends takes them."),
        exercise=("STYLE", "european or american; else from the symbols or the ticker."),
        underlying_type=("TYPE", "spot or future."),
        premium_unit=("UNIT", "currency, cents, underlying (a coin) or percent (of the spot)."),
        ticks=("COUNT", "Ticks in a point, for prices such as 12'4."),
    )
    | _group(
        "Smiles by delta",
        delta_convention=("NAME", "spot, forward, spot_premium_adjusted or forward_premium_adjusted."),
        atm_convention=("NAME", "delta_neutral (the default), forward or spot."),
        delta_of=("RIGHT", "call or put, for bare deltas such as 10, 25, 50, 75, 90."),
    )
    | TABLE
)


def taking(flags: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Show Typer these flags in place of a command's `**options`, which then receives them."""

    def declare(command: Command) -> Command:
        signature = inspect.signature(command)
        *own, _ = signature.parameters.values()
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in flags.items()
        ]
        command.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ |= flags
        return command

    return declare
