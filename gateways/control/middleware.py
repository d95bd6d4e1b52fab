"""What every request passes first, and what every answer carries."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateways.settings import ControlSection

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = [
    (b"content-security-policy", POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cross-origin-opener-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


class Guard:
    """Keeps out pages of other sites, even one whose name has been pointed at this machine."""

    def __init__(self, app: ASGIApp, settings: ControlSection) -> None:
        self._app = app
        self._named = {host.lower() for host in settings.hosts}
        self._own = {"localhost", settings.listen.host.lower(), *self._named}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"].endswith("http.response.start"):
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        fault = self._fault_in(Headers(scope=scope))
        app = JSONResponse({"error": fault}, 403) if fault else self._app
        await app(scope, receive, send_guarded)

    def _fault_in(self, headers: Headers) -> str:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        name = _name_in(f"//{host}")
        if name not in self._own and not _is_address(name):
            return "The Host is not this exchange's; add its name to control.hosts"
        is_own = origin is None or origin.lower() in (f"http://{host}", f"https://{host}")
        if not is_own and _name_in(origin or "") not in self._named:
            return "The Origin is another site's; if it is a proxy's, add it to control.hosts"
        return ""


def _name_in(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
