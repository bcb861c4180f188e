"""Numbers that a study can record for each run, through `study.measure`."""

import numpy as np

from asyncde.results.ancestry import leading_origin
from asyncde.results.result import Result

EXPLAINED = f"{__name__}:explained"


def island_bests(result: Result) -> dict[str, float]:
    """Each island's best value."""
    return {f"island_{i}": best for i, best in enumerate(result.tables["islands"]["best_f"])}


def takeover(result: Result) -> dict[str, float]:
    """From when on all members descend from one `origin` alone. It needs `record.ancestry`.

    The time and the last island's generation are NaN if that never happened.
    """
    rows, origin = result.ancestry, leading_origin(result.tables)
    mixed_until = rows[rows.origin != origin].groupby("island").generation.max()
    pure = rows[rows.generation > rows.island.map(mixed_until).fillna(-1)]
    since = pure.groupby("island")[["generation", "time"]].min()
    is_complete = len(since) == len(result.origins)
    return {
        "origin": origin,
        "takeover_generation": since.generation.max() if is_complete else np.nan,
        "takeover_time": since.time.max() if is_complete else np.nan,
    }


def asynchrony(result: Result) -> dict[str, float]:
    """How asynchronous a run really was. What does not apply is NaN.

    `skew` is how many generations the leading island is ahead of the last, on average while all
    run. A migrant's age is from sending to intake, in seconds and in the receiver's generations.
    `irregularity` is the deviation over the mean of the generations between an island's sends:
    0 for clockwork, and near 1 for rare sends at random.
    """
    islands, history, messages = (result.tables[n] for n in ("islands", "history", "messages"))
    starts = np.searchsorted(history["island"], np.arange(len(islands["island"]) + 1))

    def generation_at(island: int, times: np.ndarray) -> np.ndarray:
        own = slice(starts[island], starts[island + 1])
        return np.asarray(np.interp(times, history["time"][own], history["generation"][own]))

    moments = np.linspace(0, islands["time"].min(), 201)[1:]
    progress = np.array([generation_at(island, moments) for island in islands["island"]])
    taken = {name: column[~np.isnan(messages["taken"])] for name, column in messages.items()}
    ages = [np.empty(0)]
    for island in np.unique(taken["target"]):
        own = taken["target"] == island
        ages.append(taken["taken_generation"][own] - generation_at(island, taken["sent"][own]))
    age, gap, senders = np.concatenate(ages), _sends(result)[1], islands["can_send"]
    return {
        "skew": float(np.ptp(progress, axis=0).mean()),
        "migrant_age": float(np.mean(taken["taken"] - taken["sent"])) if len(age) else np.nan,
        "migrant_age_generations": float(np.maximum(age, 0).mean()) if len(age) else np.nan,
        "irregularity": float(gap.std() / gap.mean()) if len(gap) else np.nan,
        "migration_rate": float(
            islands["fired"].sum() / max(islands["generations"][senders].sum(), 1)
        ),
    }


def _sends(result: Result) -> tuple[np.ndarray, np.ndarray]:
    """In generations: each island's first send, and all gaps between one island's sends."""
    messages = result.tables["messages"]
    source, generation = np.unique([messages["source"], messages["generation"]], axis=1)
    is_first = np.diff(source, prepend=-1) > 0
    return generation[is_first], np.diff(generation, prepend=0)[~is_first]


def explained(result: Result) -> dict[str, float]:
    """What `explain` needs of each run."""
    islands, (first, gaps) = result.tables["islands"], _sends(result)
    fired, generations = (islands[name][islands["can_send"]] for name in ("fired", "generations"))
    return asynchrony(result) | {
        "leading_evaluations": islands["evaluations"].max(),
        "first_send": first.mean() if len(first) else np.nan,
        "gap": gaps.mean() if len(gaps) else np.nan,
        # No trigger follows a generation that is cut short.
        "always_fires": fired.any() and (fired >= generations - 1).all(),
    }
