"""Relays on loopback: endpoints that can be moved, slowed, cut off, or made to speak TLS."""

import asyncio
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


class TlsRelay:
    """Puts TLS in front of a server that was built without it."""

    def __init__(self, target_port, certificate):
        self._target_port = target_port
        self._context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.present(certificate)
        self._loop = asyncio.new_event_loop()
        self._server = self._loop.run_until_complete(
            asyncio.start_server(self._serve, "127.0.0.1", 0, ssl=self._context)
        )
        self.url = f"rediss://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        self._thread = Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def present(self, certificate):
        """From the next connection on. It is one of trustme's."""
        certificate.configure_cert(self._context)

    async def _close(self):
        self._server.close()
        connections = asyncio.all_tasks() - {asyncio.current_task()}
        for connection in connections:
            connection.cancel()
        await asyncio.gather(*connections, return_exceptions=True)

    async def _serve(self, near_reader, near_writer):
        async def copy(reader, writer):
            try:
                while data := await reader.read(32_768):
                    writer.write(data)
                    await writer.drain()
            finally:
                writer.transport.abort()

        with suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target_port)
            await asyncio.gather(copy(near_reader, far_writer), copy(far_reader, near_writer))
        near_writer.transport.abort()
