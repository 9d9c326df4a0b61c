"""When exchanges are open."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from holidays import HolidayBase, financial_holidays

_AS_GOOD_AS_CLOSED = timedelta(minutes=5)  # the last trade of a day comes a little before its close


@dataclass(frozen=True)
class Venue:
    """One with no calendar never closes."""

    zone: str
    calendar: str | None
    opens: time
    closes: time  # when most of its options expire

    def local(self, moment: datetime) -> datetime:
        """A time with no zone is taken for the venue's own."""
        zone = ZoneInfo(self.zone)
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)

    def session_up_to(self, day: date) -> date:
        """That day if the venue opens on it, or else the last on which it did."""
        while self.calendar and (day.weekday() > 4 or day in _holidays(self.calendar)):
            day -= timedelta(days=1)
        return day

    def quoted_at(self, saved: date) -> date:
        """When the quotes in a file were live: its own time in a session, and else the day of the last close."""
        if not isinstance(saved, datetime):
            return self.session_up_to(saved)
        now = self.local(saved)
        if not self.calendar:
            return now
        if now.time() < self.opens:
            return self.session_up_to(now.date() - timedelta(days=1))
        session = self.session_up_to(now.date())
        close = self.local(datetime.combine(session, self.closes))
        return now if now < close - _AS_GOOD_AS_CLOSED else session


@cache
def _holidays(calendar: str) -> HolidayBase:
    return financial_holidays(calendar)


UNITED_STATES = Venue("America/New_York", "XNYS", time(9, 30), time(16))
INDIA = Venue("Asia/Kolkata", "XNSE", time(9, 15), time(15, 30))
EUREX = Venue("Europe/Berlin", "XETR", time(9), time(17, 30))
CRYPTO = Venue("UTC", None, time(), time(8))
