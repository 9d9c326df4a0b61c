"""From the flags that say who may call to what the API needs. A doubt stops the start, and no message has a key."""

import ipaddress
import logging
import re
import socket
from pathlib import Path

from app.api.access import Access
from app.api.keys import register
from app.processes.supervisor import StartupError

ADVISED_KEY_LENGTH = 16
USABLE_KEY = re.compile(r"[!-~]+")  # what a header can carry
ORIGIN = re.compile(r"\*|https?://(?:[\w.-]+|\[[0-9a-f:]+\])(?::\d+)?", re.ASCII)

log = logging.getLogger(__name__)


def read_access(
    keys: str | None, keys_file: Path | None, allow_no_keys: bool, origins: str | None, rate_limit: int, depth: int
) -> Access:
    return Access(_owners(keys, keys_file), allow_no_keys, _origins(origins), rate_limit, depth)


def _owners(listed: str | None, file: Path | None) -> tuple[tuple[str, str], ...]:
    keys = []
    if listed is not None:
        keys += _usable_keys(listed.replace("\n", ",").split(","), "--api-keys", "Entry")
    if file is not None:
        try:
            lines = file.expanduser().read_text(encoding="utf-8-sig", errors="replace").splitlines()
        except OSError as error:
            raise StartupError(f"Cannot read the file that --api-keys-file names: {error.strerror}.") from None
        keys += _usable_keys([re.sub(r"(^|\s)#.*", "", line) for line in lines], "--api-keys-file", "Line")
    if any(len(key) < ADVISED_KEY_LENGTH for key in keys):
        log.warning("A key of fewer than %d characters may be guessed. Try `openssl rand -hex 24`.", ADVISED_KEY_LENGTH)
    return tuple(map(register, dict.fromkeys(keys)))


def _usable_keys(entries: list[str], flag: str, unit: str) -> list[str]:
    keys = [entry.strip() for entry in entries]
    for number, key in enumerate(keys, start=1):
        if key and not USABLE_KEY.fullmatch(key):
            raise StartupError(f"{unit} {number} of {flag} is no key: use ASCII letters, digits and signs, no spaces.")
    if not any(keys):
        raise StartupError(f"{flag} holds no key. Add one, or leave the setting out.")
    return [key for key in keys if key]


def _origins(listed: str | None) -> tuple[str, ...]:
    """As a browser spells them: in lower case, with no path and no default port."""
    origins = [origin.removesuffix("/") for origin in (listed or "").lower().replace(",", " ").split()]
    for origin in origins:
        if not ORIGIN.fullmatch(origin):
            raise StartupError(f"--cors-origins takes origins such as https://desk.example.com:8443; got {origin!r}.")
    return tuple(re.sub(r"^(http:.*):80$|^(https:.*):443$", r"\1\2", origin) for origin in origins)


def require_keys_beyond_loopback(host: str, access: Access) -> None:
    if not (access.owners or access.allow_no_keys or _is_loopback(host)):
        raise StartupError(
            f"Other machines could reach {host or 'every address'}, and no API key is set. "
            "Set MESHPRICE_API_KEYS or --api-keys-file, or accept that with --allow-no-keys."
        )


def _is_loopback(host: str) -> bool:
    try:
        addresses = socket.getaddrinfo(host or "0.0.0.0", None)
    except (OSError, UnicodeError):
        raise StartupError(f"Cannot find the address of {host}. Check --host.") from None
    return all(ipaddress.ip_address(address[4][0]).is_loopback for address in addresses)
