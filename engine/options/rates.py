"""Rate and yield curves as functions of time."""

from bisect import bisect_right

from engine.schema.base import years
from engine.schema.market import Curve


class TermStructure:
    """Piecewise-constant forward rates; the last one carries on for ever."""

    def __init__(self, rate: float | Curve) -> None:
        self.starts, self._integrals = [0.0], [0.0]
        self.forwards: list[float] = []
        if isinstance(rate, (float, int)):
            self.forwards.append(rate)
            return
        pillars = list(zip(map(years, rate.times), rate.zero_rates, strict=True))
        for time, zero_rate in pillars:
            if time > 0:
                self.forwards.append((zero_rate * time - self._integrals[-1]) / (time - self.starts[-1]))
                self.starts.append(time)
                self._integrals.append(zero_rate * time)
        self.forwards = self.forwards or [pillars[0][1]]
        del self.starts[len(self.forwards) :]

    def integral(self, time: float) -> float:
        """Minus the log of the discount factor."""
        piece = bisect_right(self.starts, time) - 1
        return self._integrals[piece] + self.forwards[piece] * (time - self.starts[piece])

    def average(self, start: float, end: float) -> float:
        """The mean forward rate over a period."""
        piece = bisect_right(self.starts, start) - 1
        if piece + 1 == len(self.starts) or end <= self.starts[piece + 1]:
            return self.forwards[piece]
        return (self.integral(end) - self.integral(start)) / (end - start)

    def changes_before(self, end: float) -> list[float]:
        """The times at which the forward rate jumps by more than rounding."""
        if len(self.starts) == 1:
            return []
        jumps = zip(self.starts[1:], self.forwards, self.forwards[1:], strict=False)
        return [time for time, before, after in jumps if time < end and abs(after - before) > 1e-13]
