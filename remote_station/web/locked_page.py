"""What a browser gets when it opens the board without the token, as it does on every reload."""

import base64
import hashlib
from http import HTTPStatus

from starlette.responses import HTMLResponse, Response

# Not when the address has a token already, or a wrong one would go round for ever.
_SCRIPT = """
const token = sessionStorage.getItem("token");
if (token && !location.search) location.replace(`/?${new URLSearchParams({ token })}${location.hash}`);
"""
_SCRIPT_HASH = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
_HEADERS = {
    "Content-Security-Policy": f"default-src 'none'; script-src 'sha256-{_SCRIPT_HASH}'; frame-ancestors 'none'",
    "WWW-Authenticate": "Bearer",
    "Connection": "close",
}
_PAGE = f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><title>lifesign</title><script>{_SCRIPT}</script>
<p>The token is missing or wrong: use the address that the station printed.</p></html>
"""


def locked_page() -> Response:
    return HTMLResponse(_PAGE, HTTPStatus.UNAUTHORIZED, _HEADERS)
