"""A node without sensors: the real radio protocol over UDP, from a thread. It spares a test the node's slow start."""

import contextlib
import socket
import threading
import time
from urllib.parse import urlsplit

from benchmarks.light_hubs import report_at
from sensor_node.ownership import Ownership
from sensor_node.uplink import CHECK_IN_REPORTS, Uplink
from shared.deployment.bundles import load_hub, load_node

TICK_S = 0.1


class LightNode:
    """Reports to its own hub from when it is attached, 10 times a second; or `count` times, as fast as it is heard."""

    rules_name, alarm_strip_t = "healthy-adult", 0

    def __init__(self, directory, number, count=None):
        bundle, hub = load_node(directory, f"node-{number}"), urlsplit(load_hub(directory, f"hub-{number}").radio)
        self._radio = socket.socket(type=socket.SOCK_DGRAM)
        self._radio.settimeout(TICK_S / 5)
        self._hub, self._count, self._sent = (hub.hostname, hub.port), count, 0
        self._uplink = Uplink(bundle.serial, bundle.key, Ownership(bundle.data), self, self._transmit)
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def finished(self):
        return self._sent == self._count

    def attach(self, offer, *, new_wearer):
        """It has nothing to set up."""

    def stop(self):
        self._stopping = True
        self._thread.join()
        self._radio.close()

    def _transmit(self, chips):
        self._radio.sendto(chips, self._hub)

    def _report(self):
        self._sent += 1
        self._uplink.send_report(report_at(2 * self._sent))

    def _run(self):
        ticked_at, heard = 0, False
        while not self._stopping:
            with contextlib.suppress(TimeoutError):
                heard |= self._uplink.receive(self._radio.recv(4096))
            if time.monotonic() - ticked_at > TICK_S:
                ticked_at = time.monotonic()
                self._uplink.tick()
                if heard and not self.finished:
                    self._report()
            while heard and self._count and not self.finished and self._uplink.unheard_reports < CHECK_IN_REPORTS:
                self._report()
