"""The flags of `price` and `calibrate`. They are plain text here, and are checked as the fields of a form are."""

from typing import Annotated, Any

import typer


def _flag(name: str, metavar: str, panel: str | None, text: str) -> Any:
    return typer.Option(envvar=f"MESHPRICE_{name.upper()}", metavar=metavar, help=text, rich_help_panel=panel)


_LACKS, _SPELLING = "What a file may lack (a flag overrules the file)", "How a table is spelt, where that is in doubt"
Text = str | None

AsJson = Annotated[bool, typer.Option("--json", envvar="MESHPRICE_JSON", help="Print JSON, not tables.")]
Using = Annotated[
    Text,
    _flag("using", "FILE", None, "JSON with the market and model that FILE lacks, such as a calibration's result."),
]
ForwardCurve = Annotated[Text, _flag("forward_curve", "FILE", None, "Monthly gas prices, for a storage request.")]

Model = Annotated[
    Text, _flag("model", "TYPE", None, "heston (the default), bates, local_vol, merton, ...; or JSON with a start.")
]
Fitting = Annotated[Text, _flag("fitting", "JSON", None, 'Such as {"weights": "bid_ask", "feller": true}.')]
Root = Annotated[Text, _flag("root", "ROOTS", None, "The OCC roots to keep, such as SPXW.")]
Prefer = Annotated[Text, _flag("prefer", "COLUMNS", None, "bid_ask, price, implied_vol or last; else the first found.")]

Spot = Annotated[Text, _flag("spot", "PRICE", _LACKS, "Price of the underlying.")]
ValuationDate = Annotated[Text, _flag("valuation_date", "YYYY-MM-DD", _LACKS, "The day of the quotes.")]
Expiry = Annotated[Text, _flag("expiry", "TIME", _LACKS, "Years, a date or 3M: of every quote, or the one to keep.")]
Rate = Annotated[Text, _flag("rate", "RATE", _LACKS, "0.04, 4%, a JSON curve, or implied (the default).")]
DividendYield = Annotated[Text, _flag("dividend_yield", "RATE", _LACKS, "As --rate; implied if possible, else 0.")]
Dividends = Annotated[Text, _flag("dividends", "JSON", _LACKS, "Cash dividends, as market.dividends takes them.")]
Exercise = Annotated[Text, _flag("exercise", "STYLE", _LACKS, "european or american; else from the symbols.")]

Encoding = Annotated[Text, _flag("encoding", "NAME", _SPELLING, "Of text that is not Unicode, such as cp1252.")]
Sheet = Annotated[Text, _flag("sheet", "NAME", _SPELLING, "The sheet of a workbook.")]
Decimal = Annotated[Text, _flag("decimal", "MARK", _SPELLING, "point or comma.")]
DateOrder = Annotated[Text, _flag("date_order", "ORDER", _SPELLING, "day_first, month_first or year_first.")]
