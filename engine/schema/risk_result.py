"""What POST /risk returns. Money is in the currency of the spots, and every figure is for the whole quantity."""

from pydantic import Field

from engine.schema.base import Frozen
from engine.schema.file_reading import FileReading
from engine.schema.problem import Problem
from engine.schema.result import Greeks

Grid = tuple[tuple[tuple[float, ...], ...], ...]


class PositionRisk(Frozen):
    """A position with its `value` and `greeks`, or else with its `error`."""

    id: str | None = Field(description="As in the request.")
    underlying: str | None = Field(description="As in the request.")
    description: str | None = Field(None, description="The instrument, for people.")
    units: float | None = Field(None, description="The count of contracts times their multiplier.")
    expiry: float | None = Field(None, description="Years from now; null for stock.")
    strike: float | None = Field(None, description="A vanilla's, in the currency of the spot.")
    value: float | None = Field(None, description="In the currency of the spot.")
    error_estimate: float | None = Field(None, description="Meant as an upper bound, in the currency of the spot.")
    converged: bool | None = Field(None, description="Whether its price met the tolerance.")
    greeks: Greeks | None = None
    greek_errors: Greeks | None = None
    warnings: tuple[str, ...] = Field((), description="Those of its price.")
    error: Problem | None = Field(None, description="Why it has no value. The totals then leave it out.")


class VegaBucket(Frozen):
    """The vega of the positions that expire together."""

    expiry: float = Field(description="Years from now.")
    vega: float = Field(description="In the currency of the spot, per unit of volatility.")
    error_estimate: float = Field(description="Of `vega`, in its unit.")


class StrikeBucket(VegaBucket):
    """The vega of the vanillas of one expiry and strike."""

    strike: float | None = Field(description="In the currency of the spot; null for the expiry's other contracts.")


class UnderlyingRisk(Frozen):
    """The positions on one asset, added up."""

    value: float = Field(description="In the currency of the spot.")
    error_estimate: float = Field(description="The sum of the positions', in the currency of the spot.")
    greeks: Greeks
    greek_errors: Greeks
    cash_delta: float = Field(description="Delta times the spot, in its currency.")
    cash_gamma: float = Field(description="Gamma times the spot squared over 100, in its currency: per 1% move.")
    hedge: float = Field(description="The count of shares to buy, or to sell if negative, to bring delta to 0.")
    vega_by_expiry: tuple[VegaBucket, ...] = Field(description="In order of expiry.")
    vega_by_strike: tuple[StrikeBucket, ...] | None = Field(description="Under `vol_surface`: by expiry, then strike.")
    positions_left_out: int = Field(description="How many failed, and are in none of these figures.")


class ScenarioResult(Frozen):
    """The book's change in value, by full revaluation, with whatever it is paid on the way."""

    days: tuple[float, ...] = Field(description="A count of calendar days forward.")
    vol_shifts: tuple[float, ...] = Field(description="As decimals.")
    spot_shifts: tuple[float, ...] = Field(description="Relative, as decimals.")
    pnl: Grid = Field(description="`pnl[day][vol][spot]`, in the currency of the spots.")
    error_estimate: float = Field(description="The largest of `error_estimates`, in the currency of the spots.")
    error_estimates: Grid = Field(description="Of each entry of `pnl`, in its currency.")


class Explain(Frozen):
    """Today's book, valued today less yesterday. The five parts add up to `total`."""

    total: float = Field(description="In the currency of the spots, with any cash dividend on stock.")
    time: float = Field(description="From moving yesterday's market to today's date, in the same currency.")
    spot: float = Field(description="From then moving the spots alone, in the same currency.")
    volatility: float = Field(description="From then changing the models alone, in the same currency.")
    rates: float = Field(description="From then changing rates, yields and dividends alone, in the same currency.")
    cross: float = Field(description="What those three do only together, in the same currency.")
    error_estimate: float = Field(description="A bound for each of these, in the same currency.")


class RiskResult(Frozen):
    """The answer to a RiskRequest. Greeks in shares are never added across underlyings."""

    value: float = Field(description="Of the positions that have one, in the currency of the spots.")
    error_estimate: float = Field(description="The sum of the positions', in the currency of the spots.")
    converged: bool = Field(description="Whether every position was valued, and met its tolerance.")
    positions_left_out: int = Field(description="How many failed, and are in none of the totals.")
    warnings: tuple[str, ...] = Field(description="What the totals leave out, and limits that were met.")
    cash_delta: float = Field(description="Over all the underlyings, in the currency of the spots.")
    cash_gamma: float = Field(description="Over all the underlyings, in the currency of the spots.")
    theta: float = Field(description="Over all the underlyings, in the currency of the spots, per year.")
    underlyings: dict[str, UnderlyingRisk] = Field(description="By name.")
    positions: tuple[PositionRisk, ...] = Field(description="In the request's order.")
    scenarios: ScenarioResult | None = Field(description="With `scenarios`.")
    explain: Explain | None = Field(description="With `previous`.")
    source: FileReading | None = Field(description="How the file was read, if the positions came from one.")
