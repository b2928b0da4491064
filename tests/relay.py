"""A TCP relay on loopback: an endpoint that can be moved, slowed, or made to lose connections."""

import socket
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
                self._sockets.append(
                    far := socket.create_connection(("127.0.0.1", self.target_port))
                )
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink):
        with suppress(OSError):
            while data := source.recv(32_768):
                if self._rate:
                    time.sleep(len(data) / self._rate)
                if source not in self._forgotten:
                    sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)
