"""Tables that compare a study's variants, task by task.

A *task* is a combination of the axes that change the problem; a *variant*, of all the others.
"""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from asyncde.compiled.kernels import Vector
from asyncde.inputs.errors import ScenarioError, suggest
from asyncde.study import statistics
from asyncde.study.statistics import Test
from asyncde.study.store import CORE_TIME, open_store
from asyncde.study.study import Study

CEC_ZERO = 1e-8
NO_DIMENSION = "Run the study again in its folder to record it; the stored runs are reused."
MOST_CURVES = 200
ALPHA = statistics.ALPHA
BETTER, WORSE, ALIKE, TOO_FEW = MARKS = "+", "−", "≈", "too few runs"


def is_cec(runs: pd.DataFrame) -> "pd.Series[bool]":
    return runs["problem"].str.startswith("cec20")


def errors_of(runs: pd.DataFrame) -> "pd.Series[float]":
    """The error, or the value where the optimum is unknown. As CEC rules, up to 1e-8 is 0."""
    error = runs["error"].fillna(runs["best_f"]).fillna(np.inf)
    return error.mask(is_cec(runs) & (error <= CEC_ZERO), 0.0)


def _shortfall(a: Vector, b: Vector, test: Test, comparisons: int, level: float) -> int | None:
    """The runs that a test needs, if it could not have come below `level` with these."""
    runs, needed = min(len(a), len(b)), statistics.runs_needed(comparisons, test)
    if not runs:
        return needed
    equal = float(np.mean(a == b if test == "signed-rank" else a[:, None] == b))
    if equal > 0.5:  # That is a tie in its own right, if there were runs enough to show otherwise.
        a, b, equal = np.arange(len(a), dtype=float), len(a) + 2.0 * np.arange(len(b)), 0.0
    if statistics.smallest_p(a, b, test) < level:
        return None
    return max(math.ceil(round(needed / (1 - equal), 9)), runs + 1)


class Comparison:
    """Compares a study's variants, task by task. Failed runs are left out.

    The lists `tasks` and `variants` hold their names.

    Args:
        study: The study.
        metric: The column of `study.runs` to compare. Lower values count as better.

    Examples:
        >>> len(asyncde.stats.Comparison(study, "time").variants)
        4
    """

    __module__ = "asyncde.stats"

    def __init__(self, study: Study, metric: str = "error") -> None:
        numeric = study.runs.select_dtypes("number").columns
        if metric not in numeric:
            raise ScenarioError(f"no such column. {suggest(metric, numeric)}", "metric", metric)
        self.study, self.metric = study, metric
        runs = study.runs[study.runs["failure"].isna()]
        places = [self.place(row) for row in runs[[*study.axes, "run"]].to_dict("records")]
        self.runs = runs.assign(
            _task=[task for task, _ in places],
            _variant=[variant for _, variant in places],
            _value=errors_of(runs) if metric == "error" else runs[metric],
        ).dropna(subset="_value")
        self.samples: dict[tuple[str, str], pd.Series[float]] = {
            (str(task), str(variant)): rows.set_index("run")["_value"]
            for (task, variant), rows in self.runs.groupby(["_task", "_variant"], sort=False)
        }
        self.tasks = list(dict.fromkeys(task for task, _ in self.samples))
        self.variants = list(dict.fromkeys(variant for _, variant in self.samples))

    def label(self, labels: Mapping[Any, Any], axes: list[str]) -> str:
        def one(axis: str) -> str:
            value = labels[axis]
            if isinstance(value, str) and not value[:1].isdigit():
                return value
            text = f"{value:.15g}" if isinstance(value, float) else value
            return f"{axis.rpartition('.')[2]} {text}"

        return ", ".join(map(one, axes))

    def place(self, labels: Mapping[Any, Any]) -> tuple[str, str]:
        """The task and the variant of a cell or a row."""
        task = self.label(labels, self.study.task_axes)
        return task or "all", self.label(labels, self.study.variant_axes) or "the scenario"

    def setting(self, pick: Callable[[dict[str, Any]], Any]) -> dict[tuple[str, str], Any]:
        """Something from the scenario of each task and variant."""
        with open_store(self.study.folder) as store:
            return {
                self.place(cell["labels"]): pick(store.scenario(cell["scenario"])[0])
                for cell in self.study.cells
            }

    def dimensions(self) -> dict[tuple[str, str], int]:
        """0 if unknown, as in version 1 of the format for a problem given as an object."""
        problems = self.setting(lambda scenario: scenario["problem"])
        stated = {k: p.get("dimension") or len(p.get("bounds", ())) for k, p in problems.items()}
        cells = (cell for cell in self.study.cells if "dimension" in cell)
        return stated | {self.place(cell["labels"]): cell["dimension"] for cell in cells}

    def quantity(self, task: str | None = None) -> str:
        """What the values are, on one task or on all. Without an optimum there is no error."""
        if self.metric != "error":
            return self.metric
        runs = self.runs if task is None else self.runs[self.runs["_task"] == task]
        unknown = runs["optimum"].isna()
        if unknown.all():
            return "objective value"
        return "error or objective value" if unknown.any() else "error"

    def resources(self) -> pd.DataFrame:
        """Return the mean evaluations, messages, time and share of core time that a run used.

        Examples:
            >>> asyncde.stats.Comparison(study).resources().evaluations.tolist()
            [4040.0, 4040.0, 4040.0, 4040.0]
        """
        groups = self.runs.groupby(["_task", "_variant"], sort=False)
        used = groups[["evaluations", "messages", "time", CORE_TIME]]
        table = used.mean().where(used.count().eq(groups.size(), axis=0))  # pandas 2 has no skipna.
        return table.loc[self.tasks].rename_axis(["task", "variant"]).reset_index()

    def summary(self) -> pd.DataFrame:
        """Return the mean, deviation, median, best and worst of each variant on each task.

        Examples:
            >>> medians = asyncde.stats.Comparison(study).summary()[["variant", "median"]]
        """
        groups = self.runs.groupby(["_task", "_variant"], sort=False)["_value"]
        table = groups.agg(
            runs="size", mean="mean", std="std", median="median", best="min", worst="max"
        )
        return table.loc[self.tasks].rename_axis(["task", "variant"]).reset_index()

    @cached_property
    def baselines(self) -> dict[str, str]:
        """What each variant is compared with: itself under `study.baseline`, or the first."""
        axes, chosen = self.study.variant_axes, self.study.description["baseline"]
        every = [cell["labels"] for cell in self.study.cells]
        pairs = ((self.label(v, axes), self.label(v | (chosen or every[0]), axes)) for v in every)
        return {variant: baseline for variant, baseline in pairs if variant != baseline}

    def _pairs(self, cases: Container[Any]) -> Iterator[tuple[str, str, str]]:
        """Each task, variant and baseline for which `cases` has both sides."""
        for task in self.tasks:
            for variant, baseline in self.baselines.items():
                if (task, variant) in cases and (task, baseline) in cases:
                    yield task, variant, baseline

    def tests(self, test: Test = "signed-rank") -> pd.DataFrame:
        """Test each variant against its baseline on each task.

        `p_holm` is the p-value after Holm's correction for the whole table. `mark` is + if the
        variant is significantly better, − if it is worse, ≈ if the test did not tell them apart,
        and "too few runs" if it could not have. `runs_needed` is the fewest runs with which it
        could. `A` is the chance that a run of the variant beats a run of the baseline.

        Args:
            test: Wilcoxon's test for runs that are paired by seed, or for independent runs.

        Examples:
            >>> marks = asyncde.stats.Comparison(study).tests()[["variant", "p_holm", "mark"]]
        """
        statistics.check_test(test)
        rows, tested = [], []
        for task, variant, baseline in self._pairs(self.samples):
            a, b = self.samples[task, variant], self.samples[task, baseline]
            effect = statistics.superiority(a, b)
            if test == "rank-sum":
                p, better = statistics.rank_sum(a, b), effect.effect > 0.5
            else:
                a, b = a.align(b, join="inner")
                plus, minus, p = statistics.signed_rank(a, b)
                better = plus > minus
            rows.append((task, variant, baseline, *effect, p, BETTER if better else WORSE))
            tested.append((np.asarray(a, np.float64), np.asarray(b, np.float64)))
        names = ["task", "variant", "baseline", "A", "A_low", "A_high", "p", "mark"]
        table = pd.DataFrame(rows, columns=names)
        table.insert(7, "p_holm", statistics.holm(table["p"]))
        table["runs_needed"] = statistics.runs_needed(max(len(table), 1), test)
        undecided = np.flatnonzero(~(table["p_holm"] < ALPHA)).tolist()
        for row in undecided:  # Holm's procedure stopped at the level ALPHA over their number.
            needed = _shortfall(*tested[row], test, len(table), ALPHA / len(undecided))
            table.loc[row, "mark"] = TOO_FEW if needed else ALIKE
            if needed:
                table.loc[row, "runs_needed"] = needed
        return table

    def mark_counts(self, test: Test = "signed-rank") -> pd.DataFrame:
        """Count on how many tasks each variant has each of the marks that `tests` gives.

        Args:
            test: As for `tests`.

        Examples:
            >>> wins = asyncde.stats.Comparison(study).mark_counts()["+"]
        """
        rows = [
            (*key, *((own["mark"] == mark).sum() for mark in MARKS), own["runs_needed"].max())
            for key, own in self.tests(test).groupby(["variant", "baseline"], sort=False)
        ]
        return pd.DataFrame(rows, columns=["variant", "baseline", *MARKS, "runs_needed"])

    tally = mark_counts  # Released programs know it by this name.

    def ranks(self) -> pd.DataFrame:
        """Rank the variants on each task by their means, and return their mean ranks.

        With one task, the runs of each seed are ranked instead. Variants that lack a task are left
        out. `attrs` has the `p` of Friedman's test, and the number of tasks or seeds as `blocks`.

        Examples:
            >>> asyncde.stats.Comparison(study).ranks().attrs["blocks"]
            8
        """
        return self._ranks.copy()

    @cached_property
    def _ranks(self) -> pd.DataFrame:
        if len(self.tasks) == 1:
            values = self.runs.pivot(index="run", columns="_variant", values="_value").dropna()
        else:
            means = self.runs.groupby(["_task", "_variant"])["_value"].mean()
            values = means.unstack().dropna(axis=1)
        values = values[[variant for variant in self.variants if variant in values]]
        table = pd.DataFrame({"variant": values.columns, "rank": np.nan})
        table.attrs = {"p": np.nan, "blocks": len(values)}
        if values.size:
            table["rank"], _, table.attrs["p"] = statistics.friedman(values)
        return table.dropna().sort_values("rank", kind="stable", ignore_index=True)

    def to_target(self, target: float | None = None) -> pd.DataFrame:
        """Return the success rate, and the expected evaluations and time to reach an error.

        A run's cost is read from its stored curve, so it may be about 1% of a run too high, unless
        the target stopped the run.

        Args:
            target: The error. By default it is `study.target`, or else `stop.target`.

        Examples:
            >>> rates = asyncde.stats.Comparison(study).to_target(1.0).success
        """
        target = self.study.description["target"] if target is None else target
        goals = self.setting(
            lambda scenario: scenario["stop"].get("target") if target is None else target
        )
        costs: dict[tuple[str, str, float], list[tuple[float, ...]]] = {}
        for labels, _, curve in self.study.each_curve() if set(goals.values()) != {None} else ():
            task, variant = self.place(labels)
            if (goal := goals[task, variant]) is not None:
                hits = np.flatnonzero(curve[2] - self._optima[task] <= goal)
                at = hits[0] if len(hits) else -1
                costs.setdefault((task, variant, goal), []).append((len(hits) > 0, *curve[:2, at]))
        rows = []
        for key, runs in costs.items():
            reached, *spent = np.array(runs).T
            expected = (statistics.expected_cost(cost, reached) for cost in spent)
            rows.append((*key, reached.mean(), *expected))
        names = ["task", "variant", "target", "success", "expected_evaluations", "expected_time"]
        return pd.DataFrame(rows, columns=names)

    def speedup(self, target: float | None = None) -> pd.DataFrame:
        """Return how many times as fast as its baseline each variant is.

        The `efficiency` divides that by how many times as many islands the variant has. Both are
        NaN if either side never reached its target, or if their targets differ.

        Args:
            target: As for `to_target`. Without any target, the runs' mean lengths are compared.

        Examples:
            >>> asyncde.stats.Comparison(study).speedup().speedup.tolist()
            [1.0, 1.0, 1.0]
        """
        costs = self.to_target(target).set_index(["task", "variant"])
        times, goals = costs["expected_time"].replace(np.inf, np.nan), costs["target"].to_dict()
        if times.empty:
            times = self.runs.groupby(["_task", "_variant"], sort=False)["time"].mean()
        islands = self.setting(lambda scenario: scenario["islands"]["count"])
        time_of, rows = times.to_dict(), []
        for task, variant, baseline in self._pairs(time_of):
            gain = float(time_of[task, baseline]) / float(time_of[task, variant])
            if goals.get((task, variant)) != goals.get((task, baseline)):
                gain = np.nan
            efficiency = gain * islands[task, baseline] / islands[task, variant]
            rows.append((task, variant, baseline, gain, efficiency))
        return pd.DataFrame(rows, columns=["task", "variant", "baseline", "speedup", "efficiency"])

    @cached_property
    def _optima(self) -> dict[str, float]:
        runs = self.runs.drop_duplicates("_task")
        return dict(zip(runs["_task"], runs["optimum"].fillna(0.0), strict=True))

    def bands(
        self, against: Literal["evaluations", "time"], most: int = MOST_CURVES
    ) -> dict[tuple[str, str], tuple[Vector, Vector]]:
        """Return, for each task and variant, a grid of costs and the error's three quartiles on it.

        Args:
            against: The kind of cost.
            most: The most runs to use of each combination.

        Examples:
            >>> bands = asyncde.stats.Comparison(study).bands("time")
            >>> times, (lower, median, upper) = next(iter(bands.values()))
        """
        study, row = self.study, ("evaluations", "time").index(against)
        curves: dict[tuple[str, str], list[Vector]] = {}
        for labels, _, curve in study.each_curve(most):
            curves.setdefault(self.place(labels), []).append(curve)
        bands = {}
        for (task, variant), runs in curves.items():
            grid = np.linspace(max(c[row, 0] for c in runs), max(c[row, -1] for c in runs), 150)
            values = np.array([c[2, np.searchsorted(c[row], grid, "right") - 1] for c in runs])
            lower, higher = (  # Interpolating next to an infinite value would give NaN.
                np.quantile(values - self._optima[task], [0.25, 0.5, 0.75], axis=0, method=side)
                for side in ("lower", "higher")
            )
            bands[task, variant] = grid, lower / 2 + higher / 2
        return bands


Data = Study | Comparison


def comparison_of(data: Data) -> Comparison:
    return data if isinstance(data, Comparison) else Comparison(data)


def chosen(key: str, wanted: Sequence[str] | None, known: list[str]) -> list[str]:
    """The tasks or variants that a caller asks for, or all."""
    if wanted is not None and (isinstance(wanted, str) or not len(wanted)):
        raise ScenarioError("it should be a list of one name or more.", key, wanted)
    for name in wanted if wanted is not None else ():
        if name not in known:
            raise ScenarioError(f"the study has no runs of it. {suggest(name, known)}", key, name)
    return known if wanted is None else list(dict.fromkeys(wanted))
