"""A group of local worker processes that talk to each other, unlike those of a pool."""

import errno
import gc
import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psutil
import zmq

from asyncde.inputs.console import print_any_text
from asyncde.inputs.errors import ScenarioError, ScenarioWarning
from asyncde.inputs.launcher import WORKER
from asyncde.inputs.signals import how_it_ended
from asyncde.workers.channel import SUPERVISOR, Channel, Group
from asyncde.workers.process import end_with_parent, print_whole_lines, worker_environment
from asyncde.workers.sockets import SocketChannel
from asyncde.workers.watchdog import kill_workers

Main = Callable[[bytes, int, Channel], None]  # A worker's program: of its task, rank and channel.
# It takes over the parent's import path first, and never imports the parent's main script.
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from asyncde.workers.group import work; work()"
)
_LONGEST_FOLDER = 70  # A socket's whole path may have about 100 bytes.
_FILES_A_WORKER, _FILES_BESIDES = 4, 16  # A pipe, a socket and a connection each way.


def check_can_start(workers: int) -> None:
    """It raises this process's limit of open files if it must, and the workers inherit that."""
    if os.name != "posix":
        raise ScenarioError("it needs Linux or macOS. Use WSL, or MPI.", "on", "processes")
    import resource

    needed = psutil.Process().num_fds() + _FILES_BESIDES + _FILES_A_WORKER * workers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = needed + 256  # Leave the objective some.
    if soft != resource.RLIM_INFINITY and soft < wanted:
        with suppress(OSError, ValueError):
            raised = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (raised, hard))
            soft = raised
        if soft < needed:
            raise ScenarioError(
                f"they need about {needed} open files, and the limit is {soft}. Raise it with "
                "`ulimit -n`, or use fewer workers.",
                "workers",
                workers,
            )


@contextmanager
def process_group(
    numbers: list[int], main: Main, task: bytes, directory: Path
) -> Iterator["ProcessGroup"]:
    """The workers start in `directory`, and are killed at the end of the block.

    `numbers` has what each rank finds in the variable ASYNCDE_WORKER.
    """
    parent = None if len(os.fsencode(tempfile.gettempdir())) < _LONGEST_FOLDER else "/tmp"
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="asyncde-", dir=parent))
        try:
            channel = stack.enter_context(closing(SocketChannel(folder, SUPERVISOR)))
            group = stack.enter_context(closing(ProcessGroup(channel)))
            group.start(numbers, main, task, directory)
            yield group
        except zmq.ZMQError as error:
            full = error.errno in (errno.EMFILE, errno.ENFILE)
            fix = "Raise `ulimit -n`" if full else "Set TMPDIR to a folder on a local disk"
            raise OSError(f"the workers' sockets in {folder} failed ({error}). {fix}.") from None


class ProcessGroup(Group):
    def __init__(self, channel: SocketChannel) -> None:
        self.channel = channel
        self.children: list[subprocess.Popen[bytes]] = []

    def start(self, numbers: list[int], main: Main, task: bytes, directory: Path) -> None:
        """Each has a session of its own, which Ctrl-C does not reach."""
        for number in numbers:
            child = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                cwd=directory,
                env=worker_environment() | {WORKER: str(number)},
                start_new_session=True,
            )
            self.children.append(child)
        for rank, child in enumerate(self.children):
            assert child.stdin
            with suppress(BrokenPipeError):  # The supervisor will find it dead.
                child.stdin.write(pickle.dumps(sys.path))
                child.stdin.write(pickle.dumps((self.channel.folder, rank, main, task)))
                child.stdin.flush()

    def deaths(self) -> dict[int, str]:
        codes = enumerate(child.poll() for child in self.children)
        return {rank: how_it_ended(code) for rank, code in codes if code is not None}

    def saved_progress(self, rank: int) -> object | None:
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            message: object = pickle.loads(Path(self.channel.folder, f"{rank}.last").read_bytes())
            return message
        return None

    def interrupt(self, rank: int) -> None:
        self.children[rank].terminate()

    def wait(self, ranks: list[int], timeout: float) -> None:
        end = time.monotonic() + timeout
        for rank in ranks:
            with suppress(subprocess.TimeoutExpired):
                self.children[rank].wait(max(end - time.monotonic(), 0))

    def close(self) -> None:
        kill_workers([child.pid for child in self.children])
        for child in self.children:
            with suppress(BrokenPipeError):
                child.communicate()


def work() -> None:
    """In a worker. Its standard input stays open for as long as the supervisor lives."""
    folder, rank, main, task = pickle.load(sys.stdin.buffer)
    gc.freeze()  # What has been imported stays, so the collector need not look at it again.
    end_with_parent(0, folder)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    print_whole_lines()
    print_any_text()
    warnings.simplefilter("ignore", ScenarioWarning)  # The supervisor has given them.
    with closing(SocketChannel(folder, rank)) as channel:
        main(task, rank, channel)
