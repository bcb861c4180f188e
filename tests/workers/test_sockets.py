"""The channel between local processes, here within one."""

import tempfile
from contextlib import ExitStack, closing

import pytest

from asyncde.workers.sockets import SocketChannel

LARGE = bytes(range(256)) * 20_000  # Far more than a socket holds.


@pytest.fixture
def channel_at():
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())  # pytest's path is too long.
        yield lambda address: stack.enter_context(closing(SocketChannel(folder, address)))


def test_messages_arrive_whole_and_in_order_though_nobody_was_reading(channel_at):
    first, second, receiver = map(channel_at, range(3))
    sent = [1, LARGE, *range(5000), LARGE, "last"]
    for message in sent:
        first.send(2, (0, message))
        second.send(2, (1, message))
    received = [receiver.receive(30) for _ in range(2 * len(sent))]
    for sender in range(2):
        assert [message for source, message in received if source == sender] == sent
    assert receiver.receive(0) is None
    first.send(2, "after the backlog")
    assert receiver.receive(30) == "after the backlog"


def test_a_message_waits_for_a_process_that_has_yet_to_start(channel_at):
    sender = channel_at(0)
    sender.send(1, "early")
    receiver = channel_at(1)
    sender.send(1, "late")
    assert [receiver.receive(30), receiver.receive(30)] == ["early", "late"]


def test_a_process_that_has_ended_or_never_started_holds_nobody_up(channel_at):
    survivor = channel_at(0)
    with closing(SocketChannel(survivor.folder, 1)) as other:
        survivor.send(1, "unread")
        other.send(0, "whole")
        other.send(0, LARGE)
    for address in (1, 1, 2):
        survivor.send(address, LARGE)
    assert [survivor.receive(30), survivor.receive(0.01)] == ["whole", None]


def test_a_folder_that_cannot_hold_sockets_is_explained(tmp_path):
    with pytest.raises(OSError, match="Set TMPDIR to a folder on a local disk"):
        SocketChannel(str(tmp_path / "missing"), 0)
