"""A request's quotes as columns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.arrays import Flags, Floats, Integers
from engine.schema.chain import Chain

_SIDES = {"call": 1.0, "put": -1.0, None: 0.0}


@dataclass(frozen=True)
class Quotes:
    """NaN stands for a value that was not given."""

    index: Integers  # in the request
    expiry: Floats
    strike: Floats
    side: Floats  # +1 for a call, -1 for a put, 0 until the forward says which is out of the money
    american: Flags
    vol: Floats
    price: Floats  # the mid, if there is only a bid and an ask
    bid: Floats
    ask: Floats
    weight: Floats

    @classmethod
    def of(cls, request: Chain) -> "Quotes":
        rows = [
            (q.strike, _SIDES[q.right], q.exercise == "american", q.implied_vol, q.price, q.bid, q.ask, q.weight)
            for q in request.quotes
        ]
        strike, side, american, vol, price, bid, ask, weight = np.array(rows, float).T.copy()
        price = np.where(np.isnan(price), (bid + ask) / 2, price)
        expiry = np.array(request.expiries(), float)
        return cls(np.arange(len(rows)), expiry, strike, side, american > 0, vol, price, bid, ask, weight)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, chosen: Flags | Integers) -> "Quotes":
        return Quotes(**{name: column[chosen] for name, column in vars(self).items()})

    def twins(self) -> Integers:
        """For each quote, the place of one with the other right and the same terms; -1 if there is none."""
        terms = list(zip(self.expiry.tolist(), self.strike.tolist(), self.american.tolist(), strict=True))
        places = {key: place for place, key in enumerate(zip(terms, self.side.tolist(), strict=True))}
        wanted = zip(terms, (-self.side).tolist(), strict=True)
        return np.array([places.get(key, -1) if key[1] else -1 for key in wanted], np.int64)


def by_expiry(expiries: Floats) -> Iterator[tuple[float, Integers]]:
    """Each distinct expiry, in increasing order, with the places that have it."""
    for expiry in np.unique(expiries).tolist():
        yield expiry, np.flatnonzero(expiries == expiry)
