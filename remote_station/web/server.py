"""Serving the application: the socket, TLS, and uvicorn as one task among the station's others."""

import asyncio
import ipaddress
import os
import socket
import ssl
from urllib.parse import urlencode

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from shared.deployment.bundles import Address, StationBundle
from shared.errors import InputError, LifesignError

MOST_CONNECTIONS = 256  # Forty browsers at six each, and well under the usual limit of 1,024 open files.
FIRST_REQUEST_S = 10
_MOST_HEADER_BYTES = 16 * 1024
_CLOSING_S = 2


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def host_to_visit(host: str) -> str:
    """A browser cannot go to the address that stands for every interface."""
    return "localhost" if host in ("0.0.0.0", "::") else host


class _Connection(H11Protocol):
    """uvicorn's own limit counts connections only when a request comes, and it waits for the first one for ever."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        if len(self.connections) > MOST_CONNECTIONS:
            transport.abort()
        else:
            self.loop.call_later(FIRST_REQUEST_S, self._drop_if_silent)

    def _drop_if_silent(self) -> None:
        if self.cycle is None:
            self.transport.abort()


class WebServer:
    """Listens from the moment that it is made. Anywhere but on loopback it speaks only TLS."""

    def __init__(self, bundle: StationBundle, port: int) -> None:
        host = bundle.http_host
        self._tls = {} if is_loopback(host) else _tls_files(bundle)
        try:
            self._socket = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            cause = error.strerror if isinstance(error, socket.gaierror) else os.strerror(error.errno or 0)
            raise LifesignError(f"cannot serve the board on {host}, port {port}: {cause}") from error
        # asyncio does not do this for a socket that it did not make, and each push would wait for the last one's ACK.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        place = Address(host=host_to_visit(host), port=self._socket.getsockname()[1])
        self.address = f"{'https' if self._tls else 'http'}://{place}/?{urlencode({'token': bundle.token})}"

    def close(self) -> None:
        self._socket.close()

    async def serve(self, app: ASGIApp) -> None:
        """Until cancelled. `Server.serve` is passed over because it takes the process's signals for itself."""
        config = uvicorn.Config(
            app,
            http=_Connection,
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,  # Addresses hold the token.
            proxy_headers=False,
            server_header=False,
            date_header=False,
            h11_max_incomplete_event_size=_MOST_HEADER_BYTES,
            ssl_certfile=self._tls.get("certfile"),
            ssl_keyfile=self._tls.get("keyfile"),
        )
        config.load()
        server = uvicorn.Server(config)
        server.lifespan = config.lifespan_class(config)
        await server.startup([self._socket])
        try:
            await asyncio.Future()
        finally:
            await _hang_up(server)


async def _hang_up(server: uvicorn.Server) -> None:
    """Boards hold their streams open for ever, so there is nothing to wait politely for."""
    for listener in server.servers:
        listener.close()
    for connection in list(server.server_state.connections):
        connection.transport.abort()
    await asyncio.sleep(0)
    if server.server_state.tasks:
        await asyncio.wait(server.server_state.tasks, timeout=_CLOSING_S)


def _tls_files(bundle: StationBundle) -> dict[str, str]:
    files = {"certfile": str(bundle.certificate_file), "keyfile": str(bundle.key_file)}
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(files["certfile"], files["keyfile"])
    except OSError as error:
        cause = f"serving on {bundle.http_host} needs this certificate and {bundle.key_file.name}: {error.strerror}"
        raise InputError(bundle.certificate_file, cause) from error
    return files
