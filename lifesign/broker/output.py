"""Reading a broker's log, for when it is ready and whom it has turned away."""

import logging
import math
import re
from collections import Counter

MAX_LINE_BYTES = 2**17
SHOWN_CHARS = 200

# Each as nats-server words it, and then as mosquitto does.
_READY = re.compile(rb"\[INF\] Server is ready|mosquitto version \S+ running")
_REFUSALS = {
    "login": rb"unable to connect: authentication error|disconnected, not authori[sz]ed",
    "tls": rb"TLS handshake error|OpenSSL Error\[0\]: (?!.*unexpected eof)",
    "topic": rb"(?:Publish|Subscription) Violation|Denied PUBLISH",
    "oversized": rb"maximum payload exceeded|due to oversize packet",
}
_REFUSAL = re.compile(b"|".join(b"(?P<%b>%b)" % (cause.encode(), words) for cause, words in _REFUSALS.items()))
_FATAL = re.compile(rb"\[FTL\]|^nats-server: |^panic: |^\d+: Error: ")
_ROUTINE = re.compile(rb"^\d+: (?:Received|Sending) .*\n", re.MULTILINE)
_PREFIX = re.compile(r"^(?:\[\d+\] \S+ \S+ \[\w+\] |\d+: )")

log = logging.getLogger(__name__)


class BrokerOutput:
    def __init__(self) -> None:
        self.ready = False
        self.refused: Counter[str] = Counter()
        self._fatal = ""
        self._unfinished = b""

    @property
    def last_words(self) -> str:
        return self._fatal or "it gave no reason"

    def feed(self, chunk: bytes) -> None:
        whole, newline, self._unfinished = (self._unfinished[-MAX_LINE_BYTES:] + chunk).rpartition(b"\n")
        for line in _ROUTINE.sub(b"", whole + newline).splitlines():
            self._take(line)

    def _take(self, line: bytes) -> None:
        self.ready = self.ready or _READY.search(line) is not None
        text = "".join(filter(str.isprintable, _PREFIX.sub("", line.decode(errors="replace"))[:SHOWN_CHARS]))
        if _FATAL.search(line):
            self._fatal = self._fatal or text
        elif self.ready and (refusal := _REFUSAL.search(line)) and refusal.lastgroup:
            cause = refusal.lastgroup
            self.refused[cause] += 1
            if math.log10(self.refused[cause]).is_integer():  # A flood of refusals must not become a flood of lines.
                log.warning("refused (%s, %d so far): %s", cause, self.refused[cause], text)
