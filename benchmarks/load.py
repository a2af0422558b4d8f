"""A small HTTP client that costs far less than the server it measures."""

import selectors
import socket
import time
from collections.abc import Iterable
from typing import NamedTuple


class Reply(NamedTuple):
    seconds: float
    status: int
    body: bytes


def send_all(port: int, requests: Iterable[tuple[str, bytes]], connections: int = 1) -> Iterable[Reply]:
    """POST each (path, body) to loopback, keeping one request in flight on each connection."""
    waiting, selector = iter(requests), selectors.DefaultSelector()

    def send_next(connection: socket.socket) -> None:
        if request := next(waiting, None):
            path, body = request
            head = (
                f"POST {path} HTTP/1.1\r\nHost: bench\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
            )
            selector.modify(connection, selectors.EVENT_READ, (time.perf_counter(), bytearray()))
            connection.sendall(head.encode() + b"\r\n\r\n" + body)
        else:
            selector.unregister(connection)
            connection.close()

    for _ in range(connections):
        connection = socket.create_connection(("127.0.0.1", port), timeout=120)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        selector.register(connection, selectors.EVENT_READ)
        send_next(connection)
    while selector.get_map():
        ready = selector.select(120)
        if not ready:
            raise TimeoutError("no answer in two minutes")
        for key, _ in ready:
            started, received = key.data
            if not (chunk := key.fileobj.recv(2**20)):
                raise ConnectionError("the server closed the connection")
            received += chunk
            if (split := received.find(b"\r\n\r\n")) > 0:
                length = int(received[:split].lower().split(b"content-length:")[1].split()[0])
                if len(received) >= split + 4 + length:
                    yield Reply(time.perf_counter() - started, int(received[9:12]), bytes(received[split + 4 :]))
                    send_next(key.fileobj)
    selector.close()
