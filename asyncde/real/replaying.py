"""A port and an evaluator that first do again what the journal tells, without waiting."""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from asyncde.hardware.processors import NEVER
from asyncde.island.generation import Back, Evaluator, Free, Stop
from asyncde.island.stopping import RUNNING, TIME
from asyncde.problems.notes import note_of
from asyncde.real.evaluator import RealEvaluator
from asyncde.real.port import RealPort
from asyncde.real.recorder import Player


class ReplayingPort(RealPort):
    recorder: Player

    def timed(self, kind: str, generation: int, messages: int, act: Callable[[], None]) -> None:
        player, clock = self.recorder, self.clock
        if entry := player.play(kind):
            if entry[0] != generation:
                raise player.departure(f"the journal has the {kind} of generation {entry[0]} there")
            clock.now -= entry[1]
            act()
            clock.now += entry[1]
            self.statistics.sending += entry[1]
        elif player.is_live:
            super().timed(kind, generation, messages, act)
        else:
            player.check_has_ended()

    async def wait_for(self, sources: Sequence[int], has_come: Callable[[int], bool]) -> None:
        self.recorder.play("")  # If the journal ends with a wait, its messages have to come again.
        if self.recorder.is_live:
            await super().wait_for(sources, has_come)

    async def may_consult(self) -> bool:
        if entry := self.recorder.play("consult"):
            await self.restore((), entry[0])
            return True
        self.show_posts(NEVER)
        return self.recorder.is_live and await super().may_consult()

    async def restore(self, messages: Sequence[Sequence[int]], posts: Sequence[int]) -> None:
        """Give the island these messages and posts and no others, once they have come again."""

        def all_there() -> bool:
            return (not self.reader or bool((self.reader.board.newest >= posts).all())) and all(
                self.newest.get(source, -1) >= generation or source in self.peers.stopped
                for source, generation, _ in messages
            )

        if len(posts) != len(self.posts_to_be_seen()):
            raise self.recorder.departure("the journal tells of other posts")
        await self.recorder.loop.until(all_there, lambda: NEVER)
        if len({(s, g) for s, g, _ in messages} & self.held.keys()) < len(messages):
            raise self.recorder.departure("the journal tells of a message that was not sent")
        self.move_to_inbox(messages)
        self.show_posts(posts)

    def show_posts(self, up_to: int | Sequence[int]) -> None:
        if self.reader:
            self.reader.board.last[:, self.index] = up_to


class ReplayingEvaluator(Evaluator):
    """It takes events and values from the journal, and leaves the rest to the `live` evaluator.

    With `verify` it calls the objective, and compares.
    """

    def __init__(self, live: RealEvaluator, port: ReplayingPort, cores: int, verify: bool) -> None:
        self.live, self.port, self.player, self.search = live, port, port.recorder, live.search
        self.cores, self.verify, self.trials = cores, verify, live.trials
        self.budget = live.stop.budget
        self.late: deque[range] = deque()  # Values that came after an earlier budget had ended.

    def submit(self, rows: range) -> None:
        self.live.submit(rows)
        if self.live.stop.budget != self.budget:
            self.live.stop.budget, self.live.can_breed = self.budget, True

    async def next_event(self) -> Free | Back | Stop:
        live, player = self.live, self.player
        while rows := self.late_values() or self.play_values():
            if back := live.completed(rows):
                return back
        if player.is_live:
            self.port.show_posts(NEVER)
            return await live.next_event()
        has_room = not live.missing and self.search.in_flight < self.cores
        if has_room and (entry := player.play("begin")):
            await player.loop.turn()
            await self.port.restore(*entry)
            if self.search.is_steady:  # Once a budget was all handed out, no trial was bred.
                live.stop.budget = player.budgets.evaluations
            return Free()
        if back := live.start_of_batch():
            return back
        if player.play("stop") is not None:
            return Stop(TIME)
        player.check_has_ended()
        return Stop(RUNNING)

    async def finish(self) -> None:
        while self.play_values():
            pass
        await self.live.finish()

    def late_values(self) -> range:
        """No generation ended with these, so they are held back until the new budget holds."""
        player, journal = self.player, self.player.journal
        if self.search.is_steady and not self.late and player.budgets.had_stopped:
            while journal.head and journal.head[0] == "result":
                self.late.append(self.play_values())
        if not self.late:
            return range(0)
        player.play("")
        player.go_on_if_ended()
        return self.late.popleft()

    def play_values(self) -> range:
        """Returns their rows: none, if the journal has no values next."""
        live, player, trials = self.live, self.player, self.trials
        if entry := player.play("values"):
            check, _, values, *notes = entry
            first = live.pending[0].start if live.pending else 0
        elif entry := player.play("result"):
            check, first, rank, sent, duration, values, *notes = entry
            self.port.statistics.evaluated((rank, sent, sent + duration))
        else:
            return range(0)
        rows = range(first, first + len(values))
        if not self.claim(rows) or check != live.checksum(rows):
            raise player.departure("its trials are not those that were evaluated")
        if self.verify:
            live.evaluate(rows)
            recorded = np.where(np.isnan(values), np.inf, values)
            for row in np.flatnonzero(trials.values[first : rows.stop] != recorded) + first:
                raise player.mismatch(
                    f"at x = {trials.points[row, : trials.dimension].tolist()} the objective gives "
                    f"{trials.values[row]}, but it gave {values[row - first]}"
                )
        else:
            live.count(rows, values, [*map(note_of, notes)])
        return rows

    def claim(self, rows: range) -> bool:
        """Take these out of the pending rows. Says whether they were there."""
        pending = self.live.pending
        for place, around in enumerate(pending):
            if around.start <= rows.start and rows.stop <= around.stop:
                del pending[place]
                for rest in (range(rows.stop, around.stop), range(around.start, rows.start)):
                    if rest:
                        pending.insert(place, rest)
                return True
        return False
