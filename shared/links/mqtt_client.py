"""aiomqtt's client, fitted for links that hang. Everything that reaches into its insides, or paho's, is here."""

import asyncio
import logging
import math
import socket
import ssl
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import aiomqtt
import paho.mqtt.client as paho
from paho.mqtt.enums import MQTTErrorCode

from shared.deployment.bundles import Address, ClientBundle
from shared.errors import InputError

CONNECT_TIMEOUT_S = 3.0  # For each of TCP and TLS. An attempt that hangs must not outlast an outage by 5 s.
LOGIN_TIMEOUT_S = 15.0  # By then the broker is known to be there, and may have a thousand others to let in.
# After this much silence paho pings, and after as much again it gives up. The broker is told a longer time, so that
# it does not drop a device that was merely busy.
SILENCE_S = 2.5
KEEPALIVE_S = 15
MAX_UNACKNOWLEDGED = 1_000
ACKNOWLEDGEMENT_CHECK_S = 0.02

_QOS_BITS, _RETAIN_BIT = 0b110, 0b001

_Answer = TypeVar("_Answer")
Receiver = Callable[[str, bytes, bool], None]

_quiet = logging.Logger("mqtt", logging.CRITICAL)  # Connection words each failure itself, once.


class _TidySocket(ssl.SSLSocket):
    """paho leaves the socket open when a handshake fails."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def tls_context(bundle: ClientBundle) -> ssl.SSLContext:
    """It trusts the deployment's own authority and no other."""
    try:
        context = ssl.create_default_context(cafile=bundle.ca_file)
    except OSError as error:
        cause = "not a certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(bundle.ca_file, f"{cause}: copy the bundle again") from None
    context.sslsocket_class = _TidySocket
    return context


class Client(aiomqtt.Client):
    """For one connection only. It hands each message straight to `receive(topic, payload, retained)`.

    aiomqtt's own queue either grows without limit or drops silently, and its iterator starts a task for each message.
    """

    def __init__(
        self,
        bundle: ClientBundle,
        address: Address,
        tls: ssl.SSLContext,
        identifier: str,
        will: aiomqtt.Will | None,
        receive: Receiver,
    ) -> None:
        super().__init__(
            address.host,
            address.port,
            username=bundle.name,
            password=bundle.login.password,
            identifier=identifier,
            clean_session=True,
            will=will,
            tls_context=tls,
            keepalive=KEEPALIVE_S,
            max_inflight_messages=MAX_UNACKNOWLEDGED,
            max_queued_outgoing_messages=MAX_UNACKNOWLEDGED,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],  # Without it a round trip takes 44 ms.
            logger=_quiet,
        )
        self._client.connect_timeout = CONNECT_TIMEOUT_S
        self._client.disable_logger()
        self._client.on_publish = None  # Nothing here waits on it, and paho builds two costly objects for each call.
        self._client._handle_publish = self._take_publish  # type: ignore[method-assign]
        self._receive = receive
        self._lost: asyncio.Future[None] = self._loop.create_future()
        self._last_sent: paho.MQTTMessageInfo | None = None
        self._connecting: asyncio.Future[None] | None = None

    async def connect(self) -> None:
        """Unlike `async with`, this keeps the reason for a failure. Call `close` whatever happens."""
        self._connecting = self._loop.run_in_executor(None, self._client_connect)
        await asyncio.shield(self._connecting)
        sock: Any = self._client.socket()
        super()._on_socket_open(self._client, None, sock)
        self._on_socket_register_write(self._client, None, sock)
        await self._unless_lost(self._connected)

    async def listen_to(self, filters: Iterable[str]) -> bool:
        """Whether the broker allows them all."""
        # With no time limit of aiomqtt's own, which can swallow a cancellation on Python 3.11.
        subscribing = asyncio.ensure_future(self.subscribe([(name, 0) for name in filters], timeout=math.inf))
        try:
            codes = await self._unless_lost(subscribing)
        finally:
            subscribing.cancel()
        self._client._keepalive = SILENCE_S  # type: ignore[assignment]
        return all(code == 0 for code in codes)

    def stop_listening_to(self, filters: Iterable[str]) -> None:
        self._client.unsubscribe(list(filters))

    async def _unless_lost(self, answer: asyncio.Future[_Answer]) -> _Answer:
        either: list[asyncio.Future[Any]] = [answer, self._lost]
        await asyncio.wait(either, timeout=LOGIN_TIMEOUT_S, return_when=asyncio.FIRST_COMPLETED)
        if not answer.done():
            raise ConnectionResetError("it hung up") if self._lost.done() else TimeoutError()
        return answer.result()

    def send(self, topic: str, payload: bytes, qos: int, retain: bool) -> None:
        """Publish without waiting. If too many are unacknowledged already, this one is dropped."""
        sent = self._client.publish(topic, payload, qos, retain)
        if qos and sent.rc == paho.MQTT_ERR_SUCCESS:
            self._last_sent = sent

    async def until_sent(self) -> None:
        """Until the broker has acknowledged all that was sent before this call, or is lost."""
        sent = self._last_sent
        while sent is not None and not (self._lost.done() or sent.is_published()):  # noqa: ASYNC110
            await asyncio.sleep(ACKNOWLEDGEMENT_CHECK_S)

    async def until_lost(self) -> None:
        await asyncio.wait([self._lost, self._disconnected], return_when=asyncio.FIRST_COMPLETED)

    def close(self, politely: bool) -> None:
        """Never waits, since the other end may be gone. A polite close stops the broker from sending the will."""
        self._note_lost()
        if self._connecting is None or self._connecting.done():
            self._release(politely)
        else:
            self._connecting.add_done_callback(lambda _: self._release(politely=False))

    def _release(self, politely: bool) -> None:
        if politely:
            self._client.disconnect()
            self._client.loop_write()
        self._client._sock_close()
        for future in (self._connecting, self._connected, self._disconnected):
            if future is not None and future.done() and not future.cancelled():
                future.exception()  # Or asyncio would log it as overlooked.

    def _note_lost(self) -> None:
        if not self._lost.done():
            self._lost.set_result(None)

    def _on_disconnect(self, *_: Any, **__: Any) -> None:
        self._note_lost()  # aiomqtt overlooks one that comes before the login is answered.

    def _take_publish(self) -> MQTTErrorCode:
        """In place of paho's handler, which makes a lock and a condition for each message. All come at QoS 0."""
        header, packet = self._client._in_packet["command"], bytes(self._client._in_packet["packet"])
        if header & _QOS_BITS:
            return paho.MQTT_ERR_PROTOCOL
        payload_at = 2 + int.from_bytes(packet[:2])
        try:
            self._receive(packet[2:payload_at].decode(), packet[payload_at:], bool(header & _RETAIN_BIT))
        except Exception:
            logging.getLogger(__name__).exception("could not handle a message")  # One message must not stop the rest.
        return paho.MQTT_ERR_SUCCESS

    # aiomqtt watches the socket by way of callbacks queued from the connecting thread, which can run after the
    # socket has closed. Here the thread leaves it alone, and `connect` starts the watch.

    def _on_socket_open(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        for option in self._socket_options:
            sock.setsockopt(*option)

    def _on_socket_register_write(self, client: paho.Client, userdata: Any, sock: Any) -> None:
        if self._connecting is not None and self._connecting.done():
            self._loop.add_writer(sock.fileno(), client.loop_write)
