"""Serves the instruments on loopback TCP and pseudo-terminals, from one thread, in order."""

import os
import re
import selectors
import socket
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

HAS_TERMINALS = sys.platform != "win32"
_LONGEST_MESSAGE_BYTES = 1 << 16
_OUTPUT_SPEED = 5
_FRAMING_ERROR = b"\xfe"
_MESSAGE = re.compile(rb"((?:\x1b.|[^\r\n\x1b])*+)[\r\n]", re.DOTALL)
"""A line. An ESC keeps the byte after it from ending one, as a GPIB adapter needs."""


class Hangup(Exception):
    """The connection is dropped."""


class Port(Protocol):
    listens_only: bool

    def exchange(self, message: bytes) -> bytes:
        """Take one line, without its end, and give whatever goes back."""


@dataclass
class _Connection:
    port: Port
    receive: Callable[[], bytes]
    send: Callable[[bytes], Any]
    hang_up: Callable[[], None]
    waiting: bytes = b""


class Server:
    def __init__(self, lock: AbstractContextManager[Any]) -> None:
        self._lock = lock
        self._selector = selectors.DefaultSelector()
        self._unanswering = selectors.DefaultSelector()
        self._open = ExitStack()
        self._clients: set[socket.socket] = set()
        self._closing = False
        self._bell, ringer = (self._open.enter_context(end) for end in socket.socketpair())
        self._selector.register(ringer, selectors.EVENT_READ, partial(ringer.recv, 64))
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)
        self._thread.start()

    def listen(self, port: Port) -> int:
        listener = self._open.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.setblocking(False)
        self._watch(listener, port, partial(self._accept, listener, port))
        return int(listener.getsockname()[1])

    def open_terminal(self, port: Port, baud_rate: int | None = None) -> str:
        """With a `baud_rate`, a client that is set to another is not understood."""
        import termios
        import tty

        near, far = os.openpty()
        for end in (near, far):  # the far end stays open, or the near one fails between clients
            self._open.callback(os.close, end)
        tty.setraw(far)
        os.set_blocking(near, False)
        speed = getattr(termios, f"B{baud_rate}", None)

        def receive() -> bytes:
            received = os.read(near, 4096)
            understood = speed in (None, termios.tcgetattr(far)[_OUTPUT_SPEED])
            return received if understood else _FRAMING_ERROR

        connection = _Connection(port, receive, partial(_write_terminal, near), lambda: None)
        self._watch(near, port, partial(self._receive, connection))
        return os.ttyname(far)

    def settle(self) -> None:
        """An instrument that never answers must have heard a command before anything else acts."""
        while self._unanswering.get_map() and (ready := self._unanswering.select(0)):
            for key, _ in ready:
                key.data()

    def close(self) -> None:
        self._closing = True
        self._bell.send(b".")
        self._thread.join()
        for client in list(self._clients):
            self._hang_up(client)
        self._selector.close()
        self._unanswering.close()
        self._open.close()

    def _watch(self, source: Any, port: Port, ready: Callable[[], None]) -> None:
        with self._lock:
            self._selector.register(source, selectors.EVENT_READ, ready)
            if port.listens_only:
                self._unanswering.register(source, selectors.EVENT_READ, ready)
        self._bell.send(b".")

    def _serve(self) -> None:
        while not self._closing:
            try:
                ready = self._selector.select()
            except (OSError, ValueError):
                continue  # `settle` closed a socket meanwhile
            with self._lock:
                self.settle()
                for key, _ in ready:
                    key.data()

    def _accept(self, listener: socket.socket, port: Port) -> None:
        try:
            client, _ = listener.accept()
        except OSError:
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setblocking(False)
        self._clients.add(client)
        connection = _Connection(
            port,
            partial(client.recv, 4096),
            partial(_write_socket, client),
            partial(self._hang_up, client),
        )
        self._watch(client, port, partial(self._receive, connection))

    def _hang_up(self, client: socket.socket) -> None:
        for selector in (self._selector, self._unanswering):
            with suppress(KeyError, ValueError):
                selector.unregister(client)
        self._clients.discard(client)
        client.close()

    def _receive(self, connection: _Connection) -> None:
        try:
            received = connection.receive()
            connection.waiting += received
            if not received or len(connection.waiting) > _LONGEST_MESSAGE_BYTES:
                raise Hangup
            while match := _MESSAGE.match(connection.waiting):
                connection.waiting = connection.waiting[match.end() :]
                if match[1] and (reply := connection.port.exchange(match[1])):
                    connection.send(reply)
        except BlockingIOError:
            return
        except Exception as error:
            if not isinstance(error, Hangup | OSError):
                traceback.print_exc()  # a flaw of the simulator's; the other instruments go on
            connection.waiting = b""
            connection.hang_up()


def _write_socket(client: socket.socket, reply: bytes) -> None:
    client.settimeout(5)
    client.sendall(reply)
    client.setblocking(False)


def _write_terminal(near: int, reply: bytes) -> None:
    with selectors.SelectSelector() as writable:
        writable.register(near, selectors.EVENT_WRITE)
        while reply and writable.select(1):
            reply = reply[os.write(near, reply) :]
