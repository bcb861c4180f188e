"""What a study found, in a few sentences. Each says only what one of its tables shows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from asyncde.inputs.wording import counted
from asyncde.report.tables import brief
from asyncde.study.comparison import ALIKE, ALPHA, BETTER, TOO_FEW, WORSE, Comparison
from asyncde.study.store import CORE_TIME
from asyncde.study.study import Study

_MOST_NAMED = 6
FEWEST_RANKED = 6  # Tasks. With fewer, two variants cannot reach ALPHA in Friedman's test.
# What a variant may use more of than its baseline, and the ratio from which that is said.
_UNEVEN = {
    "evaluations": ("Evaluations differ", 1.2),
    "time": ("Simulated seconds differ", 1.2),
    "messages": ("Messages differ", 2.0),
    CORE_TIME: ("The share of core time used differs", 1.2),
}
Row = dict[Any, Any]


def caveats(study: Study) -> list[str]:
    runs, said = study.runs, []
    if len(failures := runs["failure"].dropna()):
        cause = failures.iloc[0].splitlines()[0][:200]
        said.append(f"{len(failures):,} runs failed and are left out. The first: {cause}")
    if (planned := sum(cell["runs"] for cell in study.cells)) > len(runs):
        said.append(f"Only {len(runs):,} of {planned:,} runs are done.")
    if runs["problem"].str.contains("unofficial", na=False).any():
        said.append("It uses unofficial instances, so it cannot be set beside published tables.")
    return said


def findings(errors: Comparison) -> list[str]:
    study = errors.study
    runs, cells = counted(len(study.runs), "run"), counted(len(study.cells), "combination")
    said = [f"{runs} of {cells}, from seed {study.seed}.", *caveats(study)]
    if len(errors.samples) == 1:
        one = errors.summary().iloc[0]
        said.append(
            f"The median {errors.quantity()} is {brief(one['median'])} "
            f"({brief(one['best'])} to {brief(one['worst'])})."
        )
    if len(tests := errors.tests()):
        said += _medians(errors)
        said += [*_differences(errors, tests), *_undecided(errors, tests), *_ranking(errors)]
        said += _unevenness(errors, tests)
        if stopped := int((errors.runs["stop_reason"] == "target").sum()):
            said.append(
                f"The target stopped {counted(stopped, 'run')}, whose final {errors.quantity()} "
                "therefore says little. Compare the costs of reaching the target instead."
            )
    return said


def _medians(errors: Comparison) -> Iterator[str]:
    """With one task and a few variants, they can all be listed. Two are in the other sentences."""
    if len(errors.tasks) == 1 and 2 < len(errors.samples) <= _MOST_NAMED:
        medians = sorted((own.median(), variant) for (_, variant), own in errors.samples.items())
        listed = ", ".join(f"{brief(median)} for “{variant}”" for median, variant in medians)
        yield f"The median {errors.quantity()} is {listed}."


def is_ranked(errors: Comparison) -> bool:
    """Whether Friedman's ranks add anything to the tests task by task."""
    tasks, variants = len(errors.tasks), len(errors.ranks())
    if tasks == 1:
        return variants > 2 and min(map(len, errors.samples.values())) >= FEWEST_RANKED
    return variants > 1 and tasks >= FEWEST_RANKED


def _on(errors: Comparison, task: str) -> str:
    return f"on {errors.runs['problem'].iloc[0] if task == 'all' else task}"


def _samples(errors: Comparison, row: Row) -> "tuple[pd.Series[float], pd.Series[float]]":
    return errors.samples[row["task"], row["variant"]], errors.samples[row["task"], row["baseline"]]


def _clearest(errors: Comparison, rows: pd.DataFrame) -> Row:
    """By A, and then by the relative gap between the medians."""

    def size(row: Row) -> tuple[float, float]:
        a, b = (float(sample.median()) for sample in _samples(errors, row))
        return round(abs(row["A"] - 0.5), 9), abs(a - b) / (abs(a) + abs(b) or 1)

    return max(rows.to_dict("records"), key=size)


def _effect(errors: Comparison, row: Row) -> str:
    own, other = _samples(errors, row)
    a, b = own.align(other, join="inner")
    return (
        f"median {errors.quantity(row['task'])} {brief(own.median())} against "
        f"{brief(other.median())}, A = {row['A']:.2f}; of {counted(len(a), 'pair')} it won "
        f"{(a < b).sum()} and lost {(a > b).sum()}"
    )


def _differences(errors: Comparison, tests: pd.DataFrame) -> Iterator[str]:
    clear = tests[tests["mark"].isin([BETTER, WORSE])]
    groups = sorted(clear.groupby(["variant", "baseline"], sort=False), key=lambda g: -len(g[1]))
    for (variant, baseline), rows in groups[:_MOST_NAMED]:
        tasks, sides = int((tests["variant"] == variant).sum()), []
        for side, mark in (("better", BETTER), ("worse", WORSE)):
            if len(own := rows[rows["mark"] == mark]):
                row = _clearest(errors, own)
                many = f" on {len(own)} of {tasks} tasks, most clearly" * (len(own) > 1)
                sides.append(
                    f"{side} than “{baseline}”{many} {_on(errors, row['task'])} "
                    f"({_effect(errors, row)})"
                )
        yield f"“{variant}” is {', and '.join(sides)}."
    if more := len(groups[_MOST_NAMED:]):
        yield f"The tests show a difference from the baseline for {counted(more, 'more variant')}."


def _undecided(errors: Comparison, tests: pd.DataFrame) -> Iterator[str]:
    def some(rows: pd.DataFrame) -> str:
        if len(tests) == 1:
            return "the test"
        return f"{'all' if len(rows) == len(tests) else f'{len(rows):,} of'} {len(tests):,} tests"

    def largest(rows: pd.DataFrame) -> str:
        row = _clearest(errors, rows)
        return (
            f"“{row['variant']}” against “{row['baseline']}” {_on(errors, row['task'])}: "
            f"{_effect(errors, row)}."
        )

    if len(few := tests[tests["mark"] == TOO_FEW]):
        yield (
            f"There are too few runs: p < {ALPHA} is out of reach in {some(few)}. It takes at "
            f"least {few['runs_needed'].max():,} runs of each combination. The clearest gap there, "
            f"which may be chance, is that of {largest(few)}"
        )
    if len(alike := tests[tests["mark"] == ALIKE]):
        yield (
            f"In {some(alike)} the difference is not significant, which does not show that there "
            f"is none. The clearest such gap is that of {largest(alike)}"
        )


def _ranking(errors: Comparison) -> Iterator[str]:
    if not is_ranked(errors):
        return
    ranks, tasks = errors.ranks(), len(errors.tasks)
    over = f"Over the means of {tasks} tasks" if tasks > 1 else "Over the paired runs"
    if left_out := len(errors.variants) - len(ranks):
        over += f", without {counted(left_out, 'variant')} lacking a task"
    if not (p := ranks.attrs["p"]) < ALPHA:
        yield f"{over}, Friedman's test does not tell the variants' ranks apart (p = {p:.2g})."
        return
    ends = []
    for rank in ranks["rank"].iloc[[0, -1]]:
        first, *tied = ranks["variant"][ranks["rank"] == rank]
        ends.append(f"{rank:.2f} for “{first}”" + f" and {len(tied)} more" * bool(tied))
    yield f"{over}, the mean ranks differ (Friedman's p = {p:.2g}), from {ends[0]} to {ends[1]}."


def _amount(column: str, value: float) -> str:
    if column == CORE_TIME:
        return f"{value:.0%}" if value >= 0.1 else f"{100 * value:.2g}%"
    return f"{value:,.0f}" if value >= 1000 else brief(value)


def _unevenness(errors: Comparison, tests: pd.DataFrame) -> Iterator[str]:
    used = errors.resources().set_index(["task", "variant"])
    own, other = (
        used.loc[list(zip(tests["task"], tests[side], strict=True))]
        for side in ("variant", "baseline")
    )
    for column, (opening, ratio) in _UNEVEN.items():
        a, b = own[column].to_numpy(float), other[column].to_numpy(float)
        low, high = np.minimum(a, b), np.maximum(a, b)
        if len(uneven := np.flatnonzero(high > ratio * low)):
            k = uneven[np.lexsort((-high[uneven], low[uneven] / high[uneven]))[0]]
            row = tests.iloc[k]
            x, y = (_amount(column, value) for value in (a[k], b[k]))
            where = f" in {len(uneven):,} of {len(tests):,} comparisons, most" * (len(tests) > 1)
            yield (
                f"{opening} greatly{where} {_on(errors, row['task'])}: {x} for “{row['variant']}” "
                f"against {y} for “{row['baseline']}”, on average."
            )
