"""Prometheus metrics and a health check, over just enough HTTP."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from rlserver.server.net.connections import Handler
from rlserver.server.net.peers import Peer
from rlserver.server.sessions import Sessions

_MAX_REQUEST = 16 * 1024
_TRANSPORTS = ("pty", "ssh", "telnet")
_EVENTS = {"login": "Sessions begun", "refusal": "Logins and sessions refused", "command": "Lines run"}


class MetricsHandler(Handler, Collector):
    """Answers one HTTP request on each connection. Values are read from the sessions at each scrape."""

    def __init__(self, sessions: Sessions) -> None:
        self._sessions = sessions
        self._registry = CollectorRegistry()  # The global registry belongs to the embedding program.
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def collect(self) -> Iterator[Metric]:
        sessions, counts = self._sessions, self._sessions.audit.counts
        gauge = GaugeMetricFamily("rlserver_sessions", "Sessions now open", labels=["transport"])
        for transport in sorted({*_TRANSPORTS, *sessions.open}):
            gauge.add_metric([transport], sessions.open[transport])
        yield gauge
        for event, meaning in _EVENTS.items():
            counter = CounterMetricFamily(f"rlserver_{event}s", meaning, labels=["transport", "outcome"])
            for (its_event, *labels), count in counts.items():
                if its_event == event:
                    counter.add_metric(labels, count)
            yield counter
        store = sessions.services.store
        yield CounterMetricFamily(
            "rlserver_dropped_output_bytes", "Output that was not read", sessions.dropped
        )
        yield GaugeMetricFamily(
            "rlserver_history_unwritten_lines", "Lines waiting for the store", store.unwritten
        )
        yield GaugeMetricFamily("rlserver_history_lag_seconds", "Age of the oldest such line", store.lag)
        yield GaugeMetricFamily("rlserver_draining", "1 while the server is stopping", sessions.draining)

    async def handle(self, connection: socket.socket, peer: Peer) -> None:
        loop, request = asyncio.get_running_loop(), b""
        with connection:
            while b"\n\n" not in request.replace(b"\r", b""):
                if (
                    not (more := await loop.sock_recv(connection, _MAX_REQUEST))
                    or len(request) > _MAX_REQUEST
                ):
                    return
                request += more
            method, target, *_ = *request.split(None, 2), b"", b""
            status, body = self._answer(method, target.partition(b"?")[0])
            head = (
                f"HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n"
            )
            await loop.sock_sendall(connection, head.encode() + (b"" if method == b"HEAD" else body))

    def _answer(self, method: bytes, path: bytes) -> tuple[str, bytes]:
        if method not in (b"GET", b"HEAD", b"OPTIONS"):  # HAProxy checks with OPTIONS by default.
            return "405 Method Not Allowed", b"use GET\n"
        if path == b"/metrics":
            return "200 OK", generate_latest(self._registry)
        if path in (b"/healthz", b"/health"):
            return (
                ("503 Service Unavailable", b"draining\n") if self._sessions.draining else ("200 OK", b"ok\n")
            )
        return "404 Not Found", b"try /metrics or /healthz\n"
