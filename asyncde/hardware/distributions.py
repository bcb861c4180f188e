"""Distributions of speeds and durations.

A draw is a pure function of a stream's key and an index (the evaluation's number, the message's
generation), so it does not depend on which other draws were made.
"""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from asyncde.compiled.kernels import Vector, inline, kernel
from asyncde.compiled.lanes import WIDTH, as_lanes, lane_numbers, where, zero
from asyncde.compiled.maths import exp, log
from asyncde.compiled.streams import box_muller, integer_at, mix, normal_at, uniform_at
from asyncde.compiled.structs import Struct
from asyncde.inputs.catalogue import Catalogue, Choice
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.formats.samples import MOST_ROWS, Quantity, read_samples
from asyncde.inputs.formats.source import split_keys
from asyncde.inputs.units import Duration, PositiveDuration
from asyncde.inputs.values import checked

CONSTANT, UNIFORM, NORMAL, LOGNORMAL, EXPONENTIAL, PARETO, SAMPLES = range(7)
Sigma = Annotated[float, Field(ge=0, le=10)]


class Distribution(Struct):
    kind: int
    scale: float
    shape: float
    mean: float
    samples: Vector

    def __init__(self, kind: int, scale: float, shape: float, mean: float) -> None:
        self.kind, self.scale, self.shape, self.mean = kind, scale, shape, mean


@kernel
def draw(distribution: Distribution, key: int, index: int) -> float:
    kind, scale, shape = distribution.kind, distribution.scale, distribution.shape
    return draw_from(kind, scale, shape, distribution.samples, key, index)


@inline
def draw_from(
    kind: int, scale: float, shape: float, samples: Vector, key: int, index: int
) -> float:
    """For samples, `scale` is where they start, and `shape` how many they are."""
    if kind == SAMPLES:
        return float(samples[int(scale) + integer_at(key, 2 * index, int(shape))])
    if kind == CONSTANT:
        return scale
    if kind == UNIFORM:
        return scale + shape * uniform_at(key, 2 * index)
    if kind == LOGNORMAL:
        return float(scale * exp(shape * normal_at(key, 2 * index)))
    if kind == NORMAL:
        value = 0.0
        while value <= 0.0:
            value = scale + shape * normal_at(key, 2 * index)
            key = mix(key, -1)
        return value
    tail = -log(1.0 - uniform_at(key, 2 * index))
    return float(scale * (tail if kind == EXPONENTIAL else exp(tail / shape)))


@inline
def draw_eight(distribution: Distribution, key: int, index: int, draws: Vector) -> None:
    """Those from `index` on. Jitter is lognormal, and eight of those cost little more than one."""
    if distribution.kind != LOGNORMAL:
        for k in range(WIDTH):
            draws[k] = draw(distribution, key, index + k)
        return
    u, v = zero(), zero()
    for k in range(WIDTH):
        u = where(lane_numbers() == k, uniform_at(key, 2 * (index + k)), u)
        v = where(lane_numbers() == k, uniform_at(key, 2 * (index + k) + 1), v)
    as_lanes(draws)[0] = distribution.scale * exp(distribution.shape * box_muller(u, v))


@kernel
def _median_over_mean(sigma: float) -> float:
    return float(exp(-0.5 * sigma * sigma))


def constant(*, value: Duration) -> Distribution:
    """Always the same."""
    return Distribution(CONSTANT, value, 0.0, value)


def uniform(*, low: Duration, high: Duration) -> Distribution:
    """Uniform between two values."""
    if low > high:
        raise ScenarioError(f"it is above high = {high}. Swap the two.", "low", low)
    return Distribution(UNIFORM, low, high - low, (low + high) / 2)


def normal(*, mean: PositiveDuration = 1.0, sigma: Duration) -> Distribution:
    """Normal with deviation sigma, drawn again until positive."""
    z = mean / sigma if sigma else math.inf
    lift = math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
    return Distribution(NORMAL, mean, sigma, mean + sigma * lift)


def lognormal(
    *, sigma: Sigma, median: PositiveDuration | None = None, mean: PositiveDuration | None = None
) -> Distribution:
    """Positive and skewed: its logarithm is normal. It suits speeds and run times."""
    if median and mean:
        raise ScenarioError("the median is given too. Remove one of them.", "mean", mean)
    ratio = _median_over_mean(sigma)
    median = mean * ratio if mean else median or 1.0
    return Distribution(LOGNORMAL, median, sigma, median / ratio)


def exponential(*, mean: PositiveDuration = 1.0) -> Distribution:
    """The waiting time between events that strike at random."""
    return Distribution(EXPONENTIAL, mean, 0.0, mean)


def pareto(*, low: PositiveDuration = 1.0, alpha: Annotated[float, Field(gt=1)]) -> Distribution:
    """Heavy-tailed: most draws are near `low`, and a few are very large."""
    return Distribution(PARETO, low, alpha, low * alpha / (alpha - 1))


def samples(
    *, values: Annotated[list[Duration], Field(min_length=1, max_length=MOST_ROWS)]
) -> Distribution:
    """One of some measured values, or of those in a CSV `file`, drawn with replacement."""
    measured = Distribution(SAMPLES, 0, len(values), math.fsum(values) / len(values))
    measured.samples = np.array(values, float)
    return measured


DISTRIBUTIONS = Catalogue(
    "distribution",
    {f.__name__: f for f in (constant, uniform, normal, lognormal, exponential, pareto, samples)},
)


def distribution(setting: float | Choice) -> Distribution:
    return DISTRIBUTIONS.build(setting) if isinstance(setting, dict) else constant(value=setting)


def check_distribution(value: dict[str, Any], quantity: Quantity = "duration") -> Choice:
    if "file" in value and value.get("name", "samples") == "samples":
        keys, rest = split_keys(value)
        value = rest | {"name": "samples", "values": read_samples(keys, quantity)}
    choice = DISTRIBUTIONS.check(value)
    if DISTRIBUTIONS.build(choice).mean == 0:
        raise ScenarioError("every draw would be 0. Give a plain number or a wider range.")
    return choice


def drawn_or(hint: Any, quantity: Quantity = "duration") -> Callable[[object], Any]:
    return lambda value: (
        check_distribution(value, quantity) if isinstance(value, dict) else checked(hint, value)
    )


Time = Annotated[float | Choice, PlainValidator(drawn_or(Duration))]
Latency = Annotated[float | Choice, PlainValidator(drawn_or(Duration, "latency"))]
PositiveTime = Annotated[float | Choice, PlainValidator(drawn_or(PositiveDuration))]
