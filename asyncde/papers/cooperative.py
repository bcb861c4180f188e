"""Co-operating islands on Rosenbrock's function. The paper has plots, and no table."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from asyncde.papers.paper import Paper, sample, tidy
from asyncde.papers.verdicts import Verdicts, all_of, at_least, lower, no_worse, resting_on
from asyncde.report.figures import panels
from asyncde.report.study_plots import plot_distributions
from asyncde.study.study import Study

SCHEMES = "ring", "random", "fully connected"
RIVALS = "sade-jDE", "sade-iDE", "DE1220-jDE", "DE1220-iDE"
SHAPES = "20 × 16000", "320 × 1000"
DIMENSIONS = 10, 30, 100
LEVELS = 0.3, 0.5, 0.7, 0.9


def _islands(runs: pd.DataFrame, crossover: str, dimension: int) -> np.ndarray:
    """The isolated islands' errors: a row for each island, a column for each run."""
    name = f"isolated, {crossover}"
    return np.array([sample(runs, f"island_{k}", variant=name, D=dimension) for k in range(16)])


def _strongest(runs: pd.DataFrame, names: list[str], dimension: int) -> np.ndarray:
    samples = [s for name in names if len(s := sample(runs, variant=name, D=dimension))]
    return min(samples, key=lambda errors: float(np.median(errors)), default=np.empty(0))


def _best_fixed(runs: pd.DataFrame, crossover: str, dimension: int) -> np.ndarray:
    """The setting is chosen on half of the runs, and these are its errors in the others."""
    islands = _islands(runs, crossover, dimension)
    if (half := islands.shape[1] // 2) == 0:
        return np.empty(0)
    return np.asarray(islands[np.median(islands[:, :half], axis=1).argmin(), half:])


def _claims(runs: pd.DataFrame, crossover: str) -> Verdicts:
    """We take "typically" as more than half, "often" as a third, and "in some cases" as one."""

    def of(name: str, dimension: int, detail: str = crossover) -> np.ndarray:
        return sample(runs, variant=f"{name}, {detail}", D=dimension)

    together = {
        f"{scheme} at D = {d}": lower(of(scheme, d), of("isolated", d))
        for d in DIMENSIONS
        for scheme in SCHEMES
    }
    full = {
        f"against {scheme} at D = {d}": no_worse(of(SCHEMES[2], d), of(scheme, d))
        for d in DIMENSIONS
        for scheme in SCHEMES[:2]
    }
    cases = [(rival, d) for d in DIMENSIONS for rival in RIVALS]
    fixed = {
        f"against {rival} at D = {d}": lower(
            _best_fixed(runs, crossover, d), of(rival, d, "20 × 1000"), len(cases)
        )
        for rival, d in cases
    }
    level = {
        f"fully connected against {rival}, {shape}, at D = {d}": no_worse(
            of(SCHEMES[2], d), of(rival, d, shape)
        )
        for shape in SHAPES
        for rival, d in cases
    }
    guess = "the rivals' population"
    return {
        'co-operation "typically" beats the best isolated island': at_least(
            len(together) // 2 + 1, together
        ),
        "fully connected is consistently good (never significantly worse)": all_of(full),
        'at 20,000 evaluations, a fixed (CR, F) beats the rivals "in some cases"': resting_on(
            guess, at_least(1, fixed)
        ),
        'on the same budget, co-operation is "often comparable" with the rivals': resting_on(
            guess, at_least(len(level) // 3, level)
        ),
    }


def _stricter_questions(runs: pd.DataFrame, crossover: str) -> Verdicts:
    def of(scheme: str, dimension: int) -> np.ndarray:
        return sample(runs, variant=f"{scheme}, {crossover}", D=dimension)

    def best_rival(shape: str, dimension: int) -> np.ndarray:
        return _strongest(runs, [f"{name}, {shape}" for name in RIVALS], dimension)

    found = {
        f"every scheme beats the best isolated island at D = {d}": all_of(
            {scheme: lower(of(scheme, d), of("isolated", d)) for scheme in SCHEMES}
        )
        for d in DIMENSIONS
    }
    found["at every D, a fixed (CR, F) beats the best rival of 20 × 1000"] = all_of(
        {
            f"D = {d}": lower(_best_fixed(runs, crossover, d), best_rival("20 × 1000", d))
            for d in DIMENSIONS
        }
    )
    for shape in SHAPES:
        found[f"at every D, fully connected matches the best rival of {shape}"] = all_of(
            {f"D = {d}": no_worse(of(SCHEMES[2], d), best_rival(shape, d)) for d in DIMENSIONS}
        )
    return found


def _with_each_crossover(
    runs: pd.DataFrame, find: Callable[[pd.DataFrame, str], Verdicts]
) -> Verdicts:
    return {
        f"With {crossover}: {claim}": finding
        for crossover in ("bin", "exp")
        for claim, finding in find(runs, crossover).items()
    }


def judge(runs: pd.DataFrame) -> Verdicts:
    return _with_each_crossover(runs, _claims)


def beyond(study: Study) -> Verdicts:
    return _with_each_crossover(tidy(study), _stricter_questions)


def beside(runs: pd.DataFrame) -> pd.DataFrame:
    medians = runs.groupby(["variant", "D"])["value"].median().unstack()
    in_order = pd.DataFrame(medians.loc[runs["variant"].unique()])
    return in_order.add_prefix("median at D = ").reset_index()


def figures(study: Study) -> Iterator[tuple[str, Figure]]:
    yield "Final errors", plot_distributions(study)
    runs = tidy(study)
    cases = [(c, d) for c in ("bin", "exp") for d in DIMENSIONS if _islands(runs, c, d).size]
    if cases:
        figure, every = panels(len(cases))
        for axes, (crossover, dimension) in zip(every, cases, strict=True):
            medians = np.median(_islands(runs, crossover, dimension), axis=1).reshape(4, 4)
            image = axes.imshow(medians.clip(1e-30), "viridis_r", LogNorm(), origin="lower")
            figure.colorbar(image, label="median error")
            axes.set_xticks(range(4), map(str, LEVELS))
            axes.set_yticks(range(4), map(str, LEVELS))
            axes.set(title=f"{crossover}, D = {dimension}", xlabel="crossover rate CR")
            axes.set_ylabel("scale factor F")
        yield "Median error of each isolated island", figure


PAPER = Paper(
    citation='C. Brester and I. Ryzhikov, "Tuning Parameters of Differential Evolution: '
    'Self-adaptation, Parallel Islands, or Co-operation"',
    quick={"study.runs": 10, "study.vary.problem.dimension": [10, 30]},
    assumptions="The text describes binomial crossover, while the library that the paper used "
    "defaults to exponential, so we run both. It does not give the rivals' population, so we run "
    "20 and 320. The islands select strictly, as in the paper, and we assume resample repair. We "
    'take "typically" as more than half of the comparisons, "often" as a third, and "in some '
    'cases" as one. "Comparable" means that the fully connected scheme is not significantly worse. '
    "The paper has no table to set ours beside.",
    judge=judge,
    beside=beside,
    figures=figures,
    beyond=beyond,
)
