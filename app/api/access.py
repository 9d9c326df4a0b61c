"""Who may call the API, and how much they may ask of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Access:
    """Holds no key, only what `app.api.keys` derives from each, so it is safe to hand to another process."""

    owners: tuple[tuple[str, str], ...] = ()  # each key's digest, and the name under which its jobs are stored
    allow_no_keys: bool = False  # beyond loopback
    cors_origins: tuple[str, ...] = ()
    rate_limit: int = 120_000  # requests a minute for each key; 0 is no limit
    max_queue_depth: int = 10_000  # unfinished solves in each queue


OPEN = Access()  # no keys, and the default limits
