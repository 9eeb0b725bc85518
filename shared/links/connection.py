"""A connection to the broker that comes back by itself, by way of each of its addresses in turn.

Sessions are clean, and subscriptions take messages at QoS 0: nothing relies on a broker's queue, since hubs and
displays keep what they send until the far end has it. Nor can a queue of stale messages meet a display on its return.
"""

import asyncio
import contextlib
import itertools
import logging
import random
import ssl
import time
from collections.abc import Callable, Sequence

import aiomqtt

from shared.deployment.bundles import Address, ClientBundle
from shared.links import topics
from shared.links.gate import Gate
from shared.links.limits import MalformedError
from shared.links.mqtt_client import Client, tls_context

FIRST_RETRY_S = 0.05
LONGEST_RETRY_S = 1.0
STEADY_S = 5.0  # A connection that lasted this long starts the retries afresh.
LINGER_S = 1.0  # How long a device that is stopping waits for its last messages to leave.
BAD_LOGIN_CODES = (4, 5, 134, 135)  # As MQTT 3.1.1 numbers them, and as paho renumbers them.

log = logging.getLogger(__name__)


class Connection:
    """`receive(topic, payload, retained)` may raise MalformedError, which is counted. `changed()` follows `up`."""

    def __init__(
        self,
        bundle: ClientBundle,
        identifier: str,
        filters: Callable[[], Sequence[str]],
        receive: Callable[[topics.Topic, bytes, bool], None],
        changed: Callable[[], None],
        will: aiomqtt.Will | None = None,
    ) -> None:
        self.up = False
        self.cause = ""
        self._shut_out_changed = asyncio.Event()
        self.gate = Gate(bundle.name, self._shut_out_changed.set)
        self._bundle, self._identifier, self._will = bundle, identifier, will
        self._filters, self._receive, self._changed = filters, receive, changed
        self._tls = tls_context(bundle)
        self._client: Client | None = None
        self._early: list[tuple[str, bytes, bool]] = []
        self._warned: set[str] = set()

    def publish(self, topic: str, payload: bytes, *, qos: int = 1, retain: bool = False) -> None:
        """Dropped while the link is down."""
        if self.up and self._client is not None:
            self._client.send(topic, payload, qos, retain)

    async def until_sent(self) -> None:
        if self._client is not None:
            await self._client.until_sent()

    async def run(self) -> None:
        brokers = self._bundle.login.brokers
        pause_s = FIRST_RETRY_S
        for address in itertools.cycle(brokers):
            began = time.monotonic()
            cause = await self._session(address)
            if self.up and time.monotonic() - began > STEADY_S:
                pause_s = FIRST_RETRY_S
            self._report_down(cause)
            await asyncio.sleep(pause_s * random.uniform(0.5, 1.0) / len(brokers))
            pause_s = min(2 * pause_s, LONGEST_RETRY_S)

    async def _session(self, address: Address) -> str:
        """Returns why it ended."""
        client = self._client = Client(self._bundle, address, self._tls, self._identifier, self._will, self._take)
        try:
            await client.connect()
            filters = self.gate.narrow(self._filters())
            if not await client.listen_to(filters):
                self.gate.refused["topic"] += 1
                return f"the broker at {address} refused {self._bundle.name} its topics: the bundle is out of date"
            self._report_up(address)
            following = asyncio.create_task(self._follow_gate(client, filters))
            try:
                await client.until_lost()
            finally:
                following.cancel()
            return f"lost the broker at {address}"
        except (OSError, UnicodeError, aiomqtt.MqttError) as error:
            return self._explain(error, address)
        except asyncio.CancelledError:
            await self._leave(client)
            raise
        finally:
            self._client = None
            self._early.clear()
            client.close(politely=False)

    async def _follow_gate(self, client: Client, filters: Sequence[str]) -> None:
        with contextlib.suppress(OSError, aiomqtt.MqttError):
            while await self._shut_out_changed.wait():
                self._shut_out_changed.clear()
                before, filters = set(filters), self.gate.narrow(self._filters())
                if added := set(filters) - before:
                    await client.listen_to(added)
                if dropped := before - set(filters):
                    client.stop_listening_to(dropped)

    async def _leave(self, client: Client) -> None:
        if not self.up:
            return
        if self._will is not None:
            client.send(self._will.topic, bytes(self._will.payload), 1, self._will.retain)  # type: ignore[arg-type]
        self.up = False
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(LINGER_S):
                await client.until_sent()
            client.close(politely=True)

    def _explain(self, error: Exception, address: Address) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            self.gate.refused["certificate"] += 1
            return f"refused the broker at {address}: its certificate is not this deployment's"
        if isinstance(error, aiomqtt.MqttCodeError) and error.rc in BAD_LOGIN_CODES:
            self.gate.refused["login"] += 1
            return f"the broker at {address} refused the login of {self._bundle.name}: is it revoked?"
        if isinstance(error, ConnectionRefusedError):
            return f"no broker at {address}: is `lifesign broker` running?"
        if isinstance(error, TimeoutError):
            return f"no answer from the broker at {address}"
        return f"cannot reach the broker at {address}: {getattr(error, 'strerror', None) or error}"

    def _report_up(self, address: Address) -> None:
        if self._warned:
            log.warning("%s: connected to the broker at %s", self._bundle.name, address)
        self._warned.clear()
        self.up, self.cause = True, ""
        self._changed()
        while self._early:
            self._take(*self._early.pop(0))

    def _report_down(self, cause: str) -> None:
        if cause in self._warned:
            return
        log.warning("%s: %s (will keep trying)", self._bundle.name, cause)
        self._warned.add(cause)
        self.up, self.cause = False, cause
        self._changed()

    def _take(self, topic_name: str, payload: bytes, retained: bool) -> None:
        if not self.up:
            self._early.append((topic_name, payload, retained))  # It came with the subscription's answer.
            return
        topic = topics.parse(topic_name)
        if self.gate.admits(topic, len(payload)):
            try:
                self._receive(topic, payload, retained)
            except MalformedError:
                self.gate.refuse(topic.sender, "malformed")
