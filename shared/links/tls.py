"""TLS towards the broker."""

import io
import ssl

from shared.deployment.bundles import ClientBundle
from shared.errors import InputError

RECORD_BYTES = 2**14  # The most that TLS decrypts at once.


class _Socket(ssl.SSLSocket):
    """Makes up for two habits of paho: it reads a byte at a time, and leaves the socket open if a handshake fails."""

    _unread = io.BytesIO()
    _record_bytes = 0

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise

    def recv(self, buflen: int = 1024, flags: int = 0) -> bytes:
        if data := self._unread.read(buflen):
            return data
        record = super().recv(RECORD_BYTES, flags)
        self._unread, self._record_bytes = io.BytesIO(record), len(record)
        return self._unread.read(buflen)

    def pending(self) -> int:
        return self._record_bytes - self._unread.tell()


def tls_context(bundle: ClientBundle) -> ssl.SSLContext:
    """It trusts the deployment's own authority and no other."""
    try:
        context = ssl.create_default_context(cafile=bundle.ca_file)
    except OSError as error:
        cause = "not a certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(bundle.ca_file, f"{cause}: copy the bundle again") from None
    context.sslsocket_class = _Socket
    return context
