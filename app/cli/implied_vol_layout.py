"""Implied volatilities laid out for people."""

from app.cli.remarks import print_source, print_warnings
from app.cli.tables import number, print_table
from engine import ImpliedVolResult
from engine.schema.implied_vol import ImpliedQuote
from engine.schema.result import GREEK_NAMES


def print_implied_vols(result: ImpliedVolResult) -> None:
    header = ["quote", "expiry", "strike", "right", "exercise", "price", "implied vol", *GREEK_NAMES]
    print_table(header, map(_cells, result.quotes))
    if failures := [f"{_name(quote)} failed: {quote.error.detail}" for quote in result.quotes if quote.error]:
        print("", *failures, sep="\n")
    print_source(result.source)
    print_warnings(result.warnings)


def _name(quote: ImpliedQuote) -> str:
    return quote.label or f"Quote {quote.index}"


def _cells(quote: ImpliedQuote) -> list[str]:
    terms = [_name(quote), f"{quote.expiry:.4f}", f"{quote.strike:g}", quote.right or "-", quote.exercise]
    if quote.greeks is None:
        return [*terms, number(quote.price), "failed", *[""] * len(GREEK_NAMES)]
    return [*terms, number(quote.price), number(quote.implied_vol), *(number(greek) for _, greek in quote.greeks)]
