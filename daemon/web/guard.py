"""Who may talk to a server: loopback or a token, and never another site through the user's browser."""

import hmac
import ipaddress
from hashlib import sha256

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

from daemon.web.pages import render_page

_COOKIE_AGE_S = 400 * 86400  # the longest that browsers allow
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "strict-origin",  # tile servers want a Referer; it must not carry a token
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _address(url: str) -> tuple[str, int | None]:
    try:
        parsed = URL(url)
        return parsed.host or "", parsed.explicit_port
    except ValueError:
        return "", None


def _from_another_site(request: web.Request) -> bool:
    origin = request.headers.get("Origin")
    if origin is not None and _address(origin) != _address(f"//{request.host}"):
        return True
    # A link to the page may be followed from anywhere: the site that holds the link learns nothing.
    if request.method == "GET" and request.path == "/" and request.headers.get("Sec-Fetch-Dest") == "document":
        return False
    return request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none")


def _digest(text: str) -> str:
    return sha256(text.encode(errors="replace")).hexdigest()


def _admit(request: web.Request, token: str) -> web.Response | None:
    """None if the request carries the token; otherwise, or to move the token into a cookie, the answer."""
    # Cookies ignore ports, so the cab page and the fleet map on one host need names of their own.
    cookie = f"leakdrive-{_address(f'//{request.host}')[1] or 0}"
    cookie_value = _digest(f"cookie {token}")

    def matches(offered: str, wanted: str) -> bool:
        return hmac.compare_digest(_digest(offered), _digest(wanted))

    if matches(request.query.get("token", ""), token):
        if request.path != "/":
            return None
        response = web.Response(status=303, headers={"Location": "./"})
        response.set_cookie(cookie, cookie_value, max_age=_COOKIE_AGE_S, httponly=True, samesite="Lax")
        return response
    if matches(request.headers.get("Authorization", ""), f"Bearer {token}"):
        return None
    if matches(request.cookies.get(cookie, ""), cookie_value):
        return None
    challenge = {"WWW-Authenticate": "Bearer"}
    if request.path != "/":
        return web.Response(status=401, text="The token is missing or wrong.", headers=challenge)
    page = render_page("token", wrong="token" in request.query)
    return web.Response(status=401, text=page, content_type="text/html", headers=challenge)


def guard(token: str | None) -> Middleware:
    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Any site can point its own name at 127.0.0.1. With a token that gains it nothing.
        if token is None and not is_loopback(_address(f"//{request.host}")[0]):
            raise web.HTTPForbidden(text="Without a token this server answers only as localhost.")
        if _from_another_site(request):
            raise web.HTTPForbidden(text="Requests from other sites are refused.")
        if token is not None and (answer := _admit(request, token)) is not None:
            return answer
        # No form can send this type, which covers browsers too old to name the origin.
        if request.method == "POST" and request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="Send application/json.")
        return await handler(request)

    return check


async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
