"""Uvicorn's fast HTTP/1.1 protocol, mended where it fails ordinary clients.

- A request may offer another protocol, as Java's HttpClient and `curl --http2` do with
  `Upgrade: h2c`. The parser then stops at the headers, and loses the body.
- A request may be refused before its body has arrived. Its client must still get to read why.
"""

import asyncio
from contextlib import suppress
from functools import partial

import httptools
from uvicorn._types import ASGISendCallable, ASGISendEvent
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

_LINGER_SECONDS = 5.0  # for the rest of a refused body, before its connection is closed


class HttpProtocol(HttpToolsProtocol):
    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        try:
            while data:
                data = self._parse(data)
        except httptools.HttpParserError:
            self.logger.warning("Invalid HTTP request received.")
            self.send_400_response("Invalid HTTP request received.")

    def on_headers_complete(self) -> None:
        if self.parser.should_upgrade():
            return  # `_parse` hands it in again, without its offer
        super().on_headers_complete()
        cycle = self.cycle
        if self.expect_100_continue or not cycle.keep_alive:
            cycle.send = partial(_send_readably, cycle, cycle.send)  # type: ignore[method-assign]

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def _parse(self, data: bytes) -> bytes:
        """Returns what is still to be parsed: a request whose offer we decline, and its body."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserUpgrade as stop:
            (end_of_headers,) = stop.args
            head = self._head_without_offer()
            self.parser = httptools.HttpRequestParser(self)
            self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn does
            return head + data[end_of_headers:]
        return b""

    def _head_without_offer(self) -> bytes:
        method = self.parser.get_method()
        if method == b"CONNECT":  # the parser stops at this one whatever its headers are
            raise httptools.HttpParserError("this is no proxy")
        version = self.parser.get_http_version().encode()
        request_line = b"%s %s HTTP/%s" % (method, self.url, version)
        headers = [b"%s: %s" % header for header in self.headers if header[0] != b"upgrade"]
        return b"\r\n".join([request_line, *headers, b"", b""])


async def _send_readably(
    cycle: RequestResponseCycle, send: ASGISendCallable, message: ASGISendEvent
) -> None:
    """Before a response starts, settles what becomes of a body that has not arrived."""
    if cycle.more_body and not cycle.response_started:
        if cycle.waiting_for_100_continue:
            # The client will not send it, so its next request would be taken for that body.
            cycle.keep_alive = False
        elif not cycle.keep_alive:
            # Closing on a client that is still writing resets it, and it never reads the answer.
            await _discard_body(cycle)
    await send(message)


async def _discard_body(cycle: RequestResponseCycle) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(_LINGER_SECONDS):
            while cycle.more_body and not cycle.disconnected:
                await cycle.receive()
