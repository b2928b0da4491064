"""Relays on loopback: endpoints that can be moved, slowed, cut off, or made to speak TLS."""

import select
import socket
import ssl
import time
from contextlib import suppress
from threading import Thread


class Relay:
    def __init__(self, target_port, bytes_per_second=None):
        self.target_port, self._rate = target_port, bytes_per_second
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}/0"
        self._sockets, self._forgotten = [], set()
        Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for end in (self._listener, *self._sockets):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()

    def forget_connections(self):
        """As a firewall does: they stay open, and nothing gets through."""
        self._forgotten.update(self._sockets)

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                self._sockets.append(near)
                far = socket.create_connection(("127.0.0.1", self.target_port))
                self._sockets.append(far)
                for end in (near, far):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._join(near, far)

    def _join(self, near, far):
        for ends in ((near, far), (far, near)):
            Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink):
        with suppress(OSError):
            while data := source.recv(32_768):
                if self._rate:
                    time.sleep(len(data) / self._rate)
                if source not in self._forgotten:
                    sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)


class TlsRelay(Relay):
    """Puts TLS in front of a server that was built without it."""

    def __init__(self, target_port, certificate):
        self.present(certificate)
        super().__init__(target_port)
        self.url = f"rediss://127.0.0.1:{self._listener.getsockname()[1]}"

    def present(self, certificate):
        """From the next connection on. It is one of trustme's."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        certificate.configure_cert(context)
        self._context = context

    def _join(self, near, far):
        Thread(target=self._exchange, args=(near, far), daemon=True).start()

    def _exchange(self, near, far):
        """Both ways in one thread, since two must not use a TLS socket at once."""
        closed = OSError, ValueError  # select raises the second for a socket that has been closed
        with (
            suppress(*closed),
            near.dup() as plain,
            self._context.wrap_socket(plain, server_side=True) as secure,
        ):
            while _pass_on(secure, far):
                pass
        for end in (near, far):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


def _pass_on(secure, far):
    """The next data from either end. False once one has closed."""
    source = secure if secure.pending() else select.select([secure, far], [], [])[0][0]
    if data := source.recv(32_768):
        (far if source is secure else secure).sendall(data)
    return bool(data)
