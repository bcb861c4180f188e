"""The fifth law: nothing is early, and nothing vanishes."""

from typing import Any

import numpy as np

from asyncde.results.result import Result


def check_accounts(result: Result) -> None:
    """The run must have recorded all its messages, waits and incidents."""
    for fault, is_sound in (_of_messages(result) | _of_time(result)).items():
        if not np.all(is_sound):
            raise AssertionError(fault)


def _of_messages(result: Result) -> dict[str, Any]:
    islands, messages = result.islands, result.messages
    taken, total = messages[messages.taken.notna()], islands.sum(numeric_only=True)
    return {
        "an evaluation is not counted": result.evaluations == total.evaluations,
        "a message arrived before it was sent": ~(messages.sent > messages.arrived),
        "a message was used early": taken.arrived <= taken.taken,
        "a migrant came from nowhere": messages.accepted
        <= messages.migrants * messages.taken.notna(),
        "a message has no sender": len(messages) == total.sent + total.duplicates,
        "a message has vanished": len(messages) == total.received + total.lost + total.unread,
        "received messages are miscounted": total.received == len(taken),
        "lost messages are miscounted": total.lost == messages.lost.sum(),
        "duplicates are miscounted": total.duplicates == messages.duplicate.sum(),
        "accepted migrants are miscounted": total.accepted == messages.accepted.sum(),
        "a delivery is misreported": messages.delivered == (messages.arrived <= result.time),
        "a lost message has arrived": messages.arrived[messages.lost].isna(),
    }


def _of_time(result: Result) -> dict[str, Any]:
    islands, incidents = result.islands, result.incidents

    def total(spans: Any) -> Any:
        lengths = (spans.end - spans.start).groupby(spans.island).sum()
        return lengths.reindex(islands.island, fill_value=0)

    def is_close(a: Any, b: Any) -> Any:
        return np.isclose(a, b, rtol=1e-7, atol=0)

    downtimes = incidents[incidents.kind.isin(["crash", "late"])]
    lifetime = islands.busy + islands.idle + islands.down
    return {
        "an island's waits are not its idle time": is_close(total(result.waits), islands.idle),
        "an island's crashes are not its time down": is_close(total(downtimes), islands.down),
        "busy, idle and down are not an island's lifetime": is_close(lifetime, islands.time),
        "an island sent for longer than it was busy": islands.busy >= islands.sending,
        "the run did not end with its last island": result.time == islands.time.max(),
    }
