"""Middleware that checks each request's Host and Origin, and adds security headers to responses."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateways.settings import ControlSection

CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_SECURITY_HEADERS = [
    (b"content-security-policy", CONTENT_SECURITY_POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cross-origin-opener-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


class OriginGuard:
    """Refuses requests from other sites' pages, including by DNS rebinding, with HTTP 403."""

    def __init__(self, app: ASGIApp, settings: ControlSection) -> None:
        self._app = app
        self._configured_hosts = {host.lower() for host in settings.hosts}
        self._own_hosts = {"localhost", settings.listen.host.lower(), *self._configured_hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"].endswith("http.response.start"):
                message["headers"] = [*message.get("headers", ()), *_SECURITY_HEADERS]
            await send(message)

        reason = self._why_refused(Headers(scope=scope))
        app = JSONResponse({"error": reason}, 403) if reason else self._app
        await app(scope, receive, send_with_headers)

    def _why_refused(self, headers: Headers) -> str:
        """Return why a request's Host or Origin is refused, or "" if both are accepted."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        name = _hostname(f"//{host}")
        if name not in self._own_hosts and not _is_ip_address(name):
            return "The Host is not this exchange's; add its name to control.hosts"
        is_same_origin = origin is None or origin.lower() in (f"http://{host}", f"https://{host}")
        if not is_same_origin and _hostname(origin or "") not in self._configured_hosts:
            return "The Origin is another site's; if it is a proxy's, add it to control.hosts"
        return ""


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_ip_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
