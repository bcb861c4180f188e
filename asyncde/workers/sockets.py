"""The channel between local processes: Unix sockets in a private folder.

ZeroMQ's own thread moves the bytes, so a long evaluation holds up no message.
"""

import os
import pickle

import zmq

from asyncde.workers.channel import Channel


class SocketChannel(Channel):
    def __init__(self, folder: str, address: int) -> None:
        self.folder, self.context = folder, zmq.Context()
        self.context.setsockopt(zmq.SNDHWM, 0)  # No limit, so that sending never waits.
        self.context.setsockopt(zmq.RCVHWM, 0)
        self.inbound = self.context.socket(zmq.PULL)
        self.inbound.bind(f"ipc://{folder}/{address}")
        self.outbound: dict[int, zmq.Socket[bytes]] = {}
        self.file = os.open(f"{folder}/{address}.last", os.O_WRONLY | os.O_CREAT, 0o600)

    def save_progress(self, message: object) -> None:
        os.pwrite(self.file, pickle.dumps(message), 0)  # A pickle ends by itself, whatever follows.

    def send(self, to: int, message: object) -> None:
        if to not in self.outbound:
            self.outbound[to] = self.context.socket(zmq.PUSH)
            self.outbound[to].connect(f"ipc://{self.folder}/{to}")
        self.outbound[to].send(pickle.dumps(message, pickle.HIGHEST_PROTOCOL), copy=False)

    def receive(self, timeout: float) -> object | None:
        if timeout and not self.inbound.poll(max(round(timeout * 1000), 1)):
            return None
        if not (timeout or self.inbound.getsockopt(zmq.EVENTS)):
            return None
        message: object = pickle.loads(self.inbound.recv())
        return message

    def close(self) -> None:
        os.close(self.file)
        self.context.destroy(linger=0)
