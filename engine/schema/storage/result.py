"""What a storage job returns. Volumes are in the unit of the capacity, and times are in years from now."""

from datetime import date
from typing import Literal

from pydantic import Field

from engine.schema.base import Frozen
from engine.schema.result import SolverReport

Table = tuple[tuple[float, ...], ...]
Cube = tuple[tuple[tuple[float | None, ...], ...], ...]


class Decision(Frozen):
    """What to do today. Before the lease starts, that is to hold."""

    action: Literal["inject", "withdraw", "hold"] = Field(description="The best move at today's spot.")
    volume: float = Field(description="The volume to move today; never negative.")
    inject_below: float | None = Field(
        description="The spot, in its currency, under which injecting pays; null if limits decide."
    )
    withdraw_above: float | None = Field(
        description="The spot, in its currency, over which withdrawing pays; null if limits decide."
    )


class Policy(Frozen):
    """Trigger prices. A row holds from its time until the next row's; interpolate along its inventories.

    Inject while the spot is under `inject_below` at the inventory reached, and withdraw while it is over
    `withdraw_above`. Whatever the spot, end the row's time between its first inventory and its last.
    """

    times: tuple[float, ...] = Field(description="Years from now, increasing.")
    inventories: Table = Field(
        description="`[time][column]`: rising volumes, which span those from which every later limit can be met. "
        "Two close columns mark a jump in the triggers."
    )
    inject_below: Table = Field(description="`[time][column]`, in the currency of the spot.")
    withdraw_above: Table = Field(description="`[time][column]`, in the currency of the spot.")


class InventoryPath(Frozen):
    """The inventory under the best policy, averaged over prices."""

    times: tuple[float, ...] = Field(description="Years from now, from the start to the horizon.")
    expected: tuple[float, ...] = Field(description="Volumes.")


class MonthDelta(Frozen):
    """The exposure to one delivery month, and the plan for it."""

    start: float = Field(description="Years from now.")
    end: float = Field(description="Years from now.")
    start_date: date | None = Field(description="With `market.valuation_date`.")
    forward: float = Field(description="The month's forward, or the model's mean price, in the currency of the spot.")
    delta: float = Field(description="Change in the value per unit of that forward: discounted price units, net sold.")
    inventory: float = Field(description="The expected volume in store at the end of the month.")


class StorageSurface(Frozen):
    """The tolerance does not bind these. Null marks a price out of the model's reach, or an inventory out of limits."""

    times: tuple[float, ...] = Field(description="The time steps nearest to those asked for, in years from now.")
    prices: tuple[float, ...] = Field(description="In the currency of the spot.")
    inventories: tuple[float, ...] = Field(description="Volumes.")
    values: Cube = Field(description="`[time][price][inventory]`, in the currency of the spot, as of that time.")
    flows: Cube = Field(description="`[time][price][inventory]`: the best volume a day; injection is positive.")


class StorageResult(Frozen):
    """The answer to a StorageRequest."""

    price: float = Field(description="The value of the facility with its gas, in the currency of the spot.")
    error_estimate: float = Field(description="Meant as an upper bound on the price's absolute error, in its currency.")
    converged: bool = Field(description="Whether the error estimate is within the tolerance.")
    warnings: tuple[str, ...] = Field(description="Limits that were met, and input that looks like a slip.")
    solver: SolverReport
    intrinsic: float = Field(
        description="The value of the best fixed schedule at today's forwards, in the currency of the spot."
    )
    extrinsic: float = Field(description="The price less the intrinsic value, in the currency of the spot.")
    marginal_value: float | None = Field(
        description="The currency that one more price unit of gas in store adds; null if the limits leave no room."
    )
    today: Decision
    deltas: tuple[MonthDelta, ...] = Field(description="For each month of the lease, in order.")
    inventory_path: InventoryPath
    policy: Policy
    surface: StorageSurface | None = Field(None, description="With `outputs.surface`.")
