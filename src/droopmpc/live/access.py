"""Who may use the service: the token, a browser's login, and no page from another site."""

import hashlib
import hmac
import ipaddress
from collections.abc import Mapping
from urllib.parse import urlsplit

from droopmpc.base.errors import InputError

TOKEN_VARIABLE = "DROOPMPC_TOKEN"
COOKIE = "droopmpc_login"


def is_loopback(host: str) -> bool:
    """By its spelling alone, since another name may resolve to anything.

    >>> is_loopback("::1"), is_loopback("localhost"), is_loopback("0.0.0.0"), is_loopback("")
    (True, True, False, False)
    """
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def check_host(host: str, token: str | None) -> None:
    if not token and not is_loopback(host):
        raise InputError(
            f"--host: {host!r} is not the loopback address, so others could send data. Set "
            f"{TOKEN_VARIABLE} to a secret that they must give"
        )


def names_loopback(headers: Mapping[str, str]) -> bool:
    """False if a site has pointed its own name at this machine, to pass for the same origin."""
    try:
        return is_loopback(urlsplit(f"//{headers.get('host', 'localhost')}").hostname or "")
    except ValueError:
        return False


def from_another_site(headers: Mapping[str, str]) -> bool:
    """Browsers set these headers themselves, and other clients send neither."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2] != headers.get("host")


class Token:
    def __init__(self, secret: str) -> None:
        key = secret.encode(errors="surrogateescape")
        self._digest = hashlib.sha256(key).digest()
        self.cookie = hmac.new(key, b"status page", "sha256").hexdigest()
        """Opens the status page and nothing else, and does not give the token away."""

    def matches(self, given: bytes) -> bool:
        """Digests have one length, so the time taken does not even tell the token's."""
        return hmac.compare_digest(hashlib.sha256(given).digest(), self._digest)

    def is_borne(self, headers: Mapping[str, str]) -> bool:
        scheme, _, given = headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and self.matches(given.encode("latin-1").strip())

    def is_logged_in(self, cookies: Mapping[str, str]) -> bool:
        return hmac.compare_digest(cookies.get(COOKIE, "").encode(), self.cookie.encode())
