"""Autocallable notes. Spots are in units of the strike, and cash in notionals.

A note that has not knocked in is one that has, plus a put that dies at a call or at a knock-in. Its value is linear in
the number of coupons owed, so two layers serve any memory: the note with none owed, and what one more would add.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from engine.options.contracts.claim import CASH, NOTHING, Claim, Contract, Forward, Leg, Payoff, Valued
from engine.options.contracts.events import CARRY_ON, Event, Observation, Outcome
from engine.schema.instruments import Autocallable
from engine.schema.instruments.schedule import in_years
from engine.schema.request import PriceRequest
from engine.schema.result import NoteReport

_PUT = Payoff(-1, -1.0, 1.0)
_REDEMPTION = Payoff(-1, 1.0, -1.0, cash=1.0)  # min(1, spot)
_ON_A_LEVEL = 1e-14  # a spot that differs from a level by rounding alone is on it


def contract(terms: Autocallable, request: PriceRequest) -> Contract:
    note = _Note.of(terms, request)
    legs = note.payments(terms.coupon, notional=1.0)
    if not (note.is_knocked_in or note.knock_in_times == note.times[-1:]):
        legs += note.if_uncalled(_PUT, note.times[-1], unless_knocked_in=True)
    if not request.outputs.note:
        return Contract(legs)
    figures = {f"call {index}": note.chance_of_call(index) for index in range(len(note.times) - 1)}
    figures |= {"loss": note.chance_of_loss(), "coupons": note.payments(1 / len(note.times), notional=0.0)}
    return Contract(legs, figures, partial(_report, note))


@dataclass(frozen=True)
class _Note:
    terms: Autocallable
    request: PriceRequest
    spot: float
    times: tuple[float, ...]
    call_levels: tuple[float, ...]  # infinite at expiry
    coupon_level: float
    knock_in_level: float
    knock_in_times: tuple[float, ...] | None  # None for continuously

    @classmethod
    def of(cls, terms: Autocallable, request: PriceRequest) -> "_Note":
        return cls(
            terms,
            request,
            spot=request.market.spot / terms.scale,
            times=in_years(terms.observation_times),
            call_levels=(*(level / terms.strike_level for level in terms.autocall_levels[:-1]), math.inf),
            coupon_level=terms.coupon_level / terms.strike_level,
            knock_in_level=terms.knock_in_level / terms.strike_level,
            knock_in_times=None if terms.knock_in_times == "continuous" else in_years(terms.knock_in_times),
        )

    @property
    def is_knocked_in(self) -> bool:
        is_watched_today = (self.knock_in_times or ())[:1] == (0.0,)
        return bool(self.terms.knocked_in) or (is_watched_today and self._knocks_in(self.spot))

    @property
    def is_called_today(self) -> bool:
        return self.times[0] == 0 and _reaches(self.spot, self.call_levels[0])

    def payments(self, coupon: float, notional: float) -> list[Leg]:
        """The coupons and the notional, which is knocked in unless that is watched at expiry alone."""
        market = self.request.market
        owed = self.terms.missed_coupons or 0
        dates = range(len(self.times))
        payoff, legs = _REDEMPTION if notional else NOTHING, list[Leg]()
        if self.times[0] == 0:
            (today,) = self._outcomes(0, coupon, notional, owed, self.spot)
            if len(dates) == 1:
                return [(1.0, Forward.under(market, today.cash + today.carries[0] * notional * min(self.spot, 1), 0.0))]
            legs.append((1.0, Forward.under(market, today.cash, 0.0)))
            if self.is_called_today:
                return legs
            owed = 0 if _reaches(self.spot, self.coupon_level) else self.terms.memory * (owed + 1)
            dates = dates[1:]
        events = []
        for index in dates:
            is_last = index == dates[-1]
            decides = is_last and notional and not self.is_knocked_in and self.knock_in_times == self.times[-1:]
            levels = self.call_levels[index], self.coupon_level, self.knock_in_level if decides else 0.0
            outcomes = partial(self._outcomes, index, coupon, notional, owed if index == dates[0] else None)
            events.append((self.times[index], Observation.at(levels, outcomes)))
        most = notional + coupon * (len(dates) + owed)
        claim = Claim.under(market, self.terms.scale, payoff, self.times[-1], events=tuple(events), event_cash=most)
        return [(1.0, claim), *legs]

    def _outcomes(self, index: int, coupon: float, notional: float, owed: int | None, spot: float) -> list[Outcome]:
        """For the two layers, or for the one in which a known number of coupons is `owed`."""
        pays, memory = _reaches(spot, self.coupon_level), self.terms.memory
        if index == len(self.times) - 1:  # the one layer after it is the redemption of a note that has knocked in
            is_safe = self.knock_in_times == self.times[-1:] and not (self.is_knocked_in or self._knocks_in(spot))
            own, extra = Outcome(coupon * pays + notional * is_safe, (float(not is_safe),)), Outcome(coupon * pays)
        else:
            called = _reaches(spot, self.call_levels[index])
            goes_on, is_missed = float(not called), float(not (called or pays))
            own = Outcome(coupon * pays + notional * called, (goes_on, is_missed)[: 1 + memory])
            extra = Outcome(coupon * pays, (0.0, is_missed)[: 1 + memory])
        if owed is None:
            return [own, extra][: 1 + memory]
        carries = tuple(first + owed * second for first, second in zip(own.carries, extra.carries, strict=True))
        return [Outcome(own.cash + owed * extra.cash, carries)]

    def if_uncalled(
        self,
        payoff: Payoff,
        expiry: float,
        between: tuple[float, float] = (0, math.inf),
        *,
        unless_knocked_in: bool = False,
    ) -> list[Leg]:
        """A payoff, for a spot then `between` two levels, that dies at any earlier call."""
        if self.is_called_today:
            return []
        corridors = {
            time: (0.0, level) for time, level in zip(self.times, self.call_levels, strict=True) if time < expiry
        }
        corridors[expiry] = between
        for time in (self.knock_in_times or ()) if unless_knocked_in else ():
            low, high = corridors.get(time, (0.0, math.inf))
            corridors[time] = max(low, self.knock_in_level), high
        if expiry == 0 and not corridors[0][0] < self.spot < corridors[0][1]:
            return []
        events = tuple((time, _corridor(*corridors[time])) for time in sorted(corridors) if time > 0)
        lower = self.knock_in_level if unless_knocked_in and self.knock_in_times is None else 0.0
        return [(1.0, Claim.under(self.request.market, self.terms.scale, payoff, expiry, events=events, lower=lower))]

    def chance_of_call(self, index: int) -> list[Leg]:
        if self.times[index] == 0:
            return [(1.0, Forward.under(self.request.market, float(self.is_called_today), 0.0))]
        return self._chance(self.if_uncalled(CASH, self.times[index], (self.call_levels[index], math.inf)))

    def chance_of_loss(self) -> list[Leg]:
        """That it runs to expiry, has knocked in, and ends below the strike."""
        below = partial(self.if_uncalled, CASH, self.times[-1], (0.0, 1.0))
        saved = [] if self.is_knocked_in else below(unless_knocked_in=True)
        return self._chance(below() + [(-weight, claim) for weight, claim in saved])

    def _chance(self, legs: list[Leg]) -> list[Leg]:
        """Claims on cash at expiry, with their discounting undone."""
        undiscounted = [(weight * math.exp(leg.rate.integral(leg.expiry)), leg) for weight, leg in legs]
        return undiscounted or [(1.0, Forward.under(self.request.market, 0.0, 0.0))]

    def _knocks_in(self, spot: float) -> bool:
        return _reaches(self.knock_in_level, spot)


def _reaches(spot: float, level: float) -> bool:
    return spot >= level * (1 - _ON_A_LEVEL)


def _corridor(low: float, high: float) -> Event:
    return Observation.at([low, high], lambda spot: [CARRY_ON if low < spot < high else Outcome()])


def _report(note: _Note, price: Valued, figures: Mapping[str, Valued]) -> dict[str, Any]:
    """The price is linear in the coupon."""
    calls = [figures[f"call {index}"] for index in range(len(note.times) - 1)]
    loss = figures["loss"]
    annuity, annuity_error = (len(note.times) * part for part in figures["coupons"])
    par_coupon = par_error = None
    if annuity > 2 * annuity_error:
        change = (1 - price[0]) / annuity
        par_coupon = note.terms.coupon + change
        par_error = (price[1] + abs(change) * annuity_error) / (annuity - annuity_error)
    expiry = note.times[-1]
    report = NoteReport(
        call_times=note.times[:-1],
        call_probabilities=[min(chance, 1.0) for chance, _ in calls],
        loss_probability=min(loss[0], 1.0),
        probability_error=max(error for _, error in (*calls, loss)),
        expected_life=expiry
        - sum((expiry - time) * chance for time, (chance, _) in zip(note.times, calls, strict=False)),
        par_coupon=par_coupon,
        par_coupon_error=par_error,
    )
    return {"note": report}
