"""API keys, which are known only by their hashes once they have been read."""

import hashlib
import hmac
from collections.abc import Iterable

OWNER_ROUNDS = 10_000  # an owner's name reaches Redis and the log, so guessing its key from it must be costly


def register(key: str) -> tuple[str, str]:
    """The digest to compare a caller's key with, and the owner's name."""
    return _digest(key), hashlib.pbkdf2_hmac("sha256", key.encode(), b"meshprice owner", OWNER_ROUNDS).hex()[:16]


def owner_of(key: str, owners: Iterable[tuple[str, str]]) -> str | None:
    """Digests have one length and all are compared, so the time taken says nothing of any key."""
    digest = _digest(key)
    matches = [owner for known, owner in owners if hmac.compare_digest(digest, known)]
    return matches[0] if matches else None


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
