"""The channel between local processes: Unix sockets in a private folder.

A message is its length and its pickle. It is written at once if the socket has room. Otherwise a
thread writes it, so sending never waits, not even for a process that is busy or has yet to start.
"""

import errno
import os
import pickle
import selectors
import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from asyncde.workers.channel import Channel

_LENGTH = struct.Struct("q")
_CHUNK = 2**18  # Bytes.
_RETRY_AFTER = 0.01  # Seconds.
_NO_SIGNAL = getattr(socket, "MSG_NOSIGNAL", 0)  # The caller may let SIGPIPE end its process.


@contextmanager
def _explained(folder: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.EMFILE, errno.ENFILE)
        fix = "Raise `ulimit -n`" if full else "Set TMPDIR to a folder on a local disk"
        raise OSError(f"the workers' sockets in {folder} failed ({error}). {fix}.") from None


class _Outbound:
    """The connection to one process. What is sent after that process has ended is dropped."""

    def __init__(self, path: str) -> None:
        self.path, self.socket = path, socket.socket(socket.AF_UNIX)
        self.socket.setblocking(False)
        self.is_connected = self.is_closed = False
        self.lock, self.backlog = threading.Lock(), list[bytes]()
        self.writer: threading.Thread | None = None  # While it runs, it alone uses the socket.

    def send(self, data: bytes) -> None:
        with self.lock:
            if self.writer:
                self.backlog.append(data)
            elif rest := self._write_at_once(data):
                self.backlog = [rest]
                self.writer = threading.Thread(target=self._write_backlog, daemon=True)
                self.writer.start()

    def _connect(self) -> bool:
        self.is_connected = self.is_connected or self.socket.connect_ex(self.path) == 0
        return self.is_connected

    def _write_at_once(self, data: bytes) -> bytes:
        """Returns what is left."""
        try:
            return data[self.socket.send(data, _NO_SIGNAL) :] if self._connect() else data
        except BlockingIOError:
            return data
        except ConnectionError:
            return b""

    def _write_backlog(self) -> None:
        while not (self.is_closed or self._connect()):
            time.sleep(_RETRY_AFTER)
        self.socket.setblocking(True)  # One call then writes it all, and needs no GIL meanwhile.
        while data := self._take_backlog():
            with suppress(OSError):
                self.socket.sendall(data, _NO_SIGNAL)

    def _take_backlog(self) -> bytes:
        with self.lock:
            data, self.backlog = b"".join(self.backlog), []
            if not data:
                self.socket.setblocking(False)
                self.writer = None
            return data

    def close(self) -> None:
        self.is_closed = True
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)
        if writer := self.writer:
            writer.join()
        self.socket.close()


class SocketChannel(Channel):
    def __init__(self, folder: str, address: int) -> None:
        with _explained(folder), ExitStack() as opened:
            self.selector = opened.enter_context(selectors.DefaultSelector())
            self.listener = opened.enter_context(socket.socket(socket.AF_UNIX))
            self.listener.bind(f"{folder}/{address}")
            self.listener.listen(socket.SOMAXCONN)
            self.selector.register(self.listener, selectors.EVENT_READ)
            self.file = os.open(f"{folder}/{address}.last", os.O_WRONLY | os.O_CREAT, 0o600)
            opened.pop_all()
        self.folder, self.chunk = folder, memoryview(bytearray(_CHUNK))
        self.outbound: dict[int, _Outbound] = {}
        self.inbound: dict[int, tuple[socket.socket, bytearray]] = {}  # With its unparsed bytes.
        self.received: deque[bytearray] = deque()

    def save_progress(self, message: object) -> None:
        os.pwrite(self.file, pickle.dumps(message), 0)  # A pickle ends by itself, whatever follows.

    def send(self, to: int, message: object) -> None:
        if to not in self.outbound:
            with _explained(self.folder):
                self.outbound[to] = _Outbound(f"{self.folder}/{to}")
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self.outbound[to].send(_LENGTH.pack(len(data)) + data)

    def receive(self, timeout: float) -> object | None:
        end = time.monotonic() + timeout
        while not self.received:
            if not (ready := self.selector.select(end - time.monotonic())):
                return None
            for key, _ in ready:
                self._accept() if key.fileobj is self.listener else self._read(key.fd)
        message: object = pickle.loads(self.received.popleft())
        return message

    def _accept(self) -> None:
        with _explained(self.folder):
            connection, _ = self.listener.accept()
        self.inbound[connection.fileno()] = connection, bytearray()
        self.selector.register(connection, selectors.EVENT_READ)

    def _read(self, descriptor: int) -> None:
        connection, unparsed = self.inbound[descriptor]
        if not (count := connection.recv_into(self.chunk)):  # The sender has ended.
            self.selector.unregister(connection)
            self.inbound.pop(descriptor)[0].close()
            return
        unparsed += self.chunk[:count]
        while len(unparsed) >= _LENGTH.size:
            end = _LENGTH.size + _LENGTH.unpack_from(unparsed)[0]
            if len(unparsed) < end:
                return
            self.received.append(unparsed[_LENGTH.size : end])
            del unparsed[:end]

    def close(self) -> None:
        os.close(self.file)
        for outbound in self.outbound.values():
            outbound.close()
        for connection, _ in self.inbound.values():
            connection.close()
        self.listener.close()
        self.selector.close()
