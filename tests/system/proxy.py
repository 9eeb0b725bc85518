"""A TCP proxy between one device and its broker, which can hold traffic back without closing anything."""

import contextlib
import socket
import threading
import tomllib

import tomli_w


class Proxy:
    """Entering it points the device's bundle at it. Threads do the work, so it serves plain and async tests alike."""

    def __init__(self, directory, device):
        self._bundle_file = directory / "devices" / device / "bundle.toml"
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._flowing = threading.Event()
        self._flowing.set()
        self._sockets, self._threads, self._abandoned = [], [], []
        self._closed = False

    def __enter__(self):
        bundle = tomllib.loads(self._bundle_file.read_text())
        (broker,) = bundle["login"]["brokers"]
        self._target = ("127.0.0.1", broker["port"])
        broker["port"] = self._listener.getsockname()[1]
        self._bundle_file.write_text(tomli_w.dumps(bundle))
        self._spawn(self._accept)
        return self

    def __exit__(self, *_):
        self._closed = True
        socket.create_connection(self._listener.getsockname()).close()
        self._threads[0].join()
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self._gates_open()
        for thread in self._threads:
            thread.join()
        for each in (self._listener, *self._sockets):
            each.close()

    def hang(self):
        """Old and new connections stay open, and nothing crosses them."""
        self._flowing.clear()

    def release(self):
        """What was held up arrives late."""
        self._flowing.set()

    def heal(self):
        """New connections work. The hung ones stay open and silent for good, as after a change of route."""
        self._abandoned.append(self._flowing)
        self._flowing = threading.Event()
        self._flowing.set()

    def _gates_open(self):
        for gate in (*self._abandoned, self._flowing):
            gate.set()

    def _spawn(self, work, *arguments):
        self._threads.append(threading.Thread(target=work, args=arguments, daemon=True))
        self._threads[-1].start()

    def _accept(self):
        while True:
            near, _ = self._listener.accept()
            self._sockets.append(near)
            if self._closed:
                return
            try:
                far = socket.create_connection(self._target)
            except OSError:
                near.close()
                continue
            self._sockets.append(far)
            for source, sink in ((near, far), (far, near)):
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._spawn(self._pump, source, sink, self._flowing)

    @staticmethod
    def _pump(source, sink, flowing):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                flowing.wait()
                sink.sendall(data)
        flowing.wait()
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_WR)
