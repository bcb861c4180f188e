"""Random streams, each named and independent of all others.

The generator is SplitMix64 (Steele, Lea & Flood 2014). Its n-th output is a pure function of a key
and n, so a draw can be looked up out of order.
"""

import hashlib
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from asyncde.compiled.internals.codegen import intrinsic
from asyncde.compiled.kernels import inline, kernel
from asyncde.compiled.lanes import Real, floor, splat, sqrt
from asyncde.compiled.maths import cos_2pi, log, sin_pi
from asyncde.compiled.structs import Struct

_GAMMA = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
_GAMMA_32 = 0x9E3779B9
_ROUNDS_32 = ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1))
_WORD = ir.IntType(64)
COINS = 32  # So many are tossed at once.


def stream_key(seed: int, *name: object) -> int:
    """The key of the stream called `name` in the run with this seed."""
    return _key_of("/".join(map(str, (seed, *name))))


def island_keys(seed: int, island: int) -> Callable[[str], int]:
    """For each purpose, the key of that island's stream."""
    return lambda purpose: _key_of(f"{seed}/island/{island}/{purpose}")


def _key_of(name: str) -> int:
    digest = hashlib.blake2b(name.encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


class Stream(Struct):
    """A position in the sequence of outputs that `key` selects."""

    key: int
    drawn: int

    def __init__(self, key: int) -> None:
        self.key = key


@intrinsic
def mix(_: Any, key: Any, index: Any) -> Any:
    """The 64 random bits at `index` in the stream `key`. It also serves as a hash of the two."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        steps = builder.add(values[1], _WORD(1))
        state = builder.add(values[0], builder.mul(steps, _WORD(_GAMMA)))
        for shift, factor in _ROUNDS:
            state = builder.xor(state, builder.lshr(state, _WORD(shift)))
            state = builder.mul(state, _WORD(factor))
        return state

    return types.int64(types.int64, types.int64), emit


@intrinsic
def _scale(_: Any, bits: Any, limit: Any) -> Any:
    """⌊limit · bits / 2⁶⁴⌋."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(value, wide) for value in values))
        return builder.trunc(builder.lshr(product, wide(64)), _WORD)

    return types.int64(types.int64, types.int64), emit


@inline
def coins(bits: int, group: int, chance: float) -> int:
    """Coins `32 * group` to `32 * group + 31` of the many that 64 random bits stand for, as bits.

    Each is 1 with probability `chance`, to within 2⁻³². A coin is MurmurHash3's 32-bit
    finaliser of its number, keyed with both halves of the bits: SIMD units multiply 32-bit
    numbers far faster than 64-bit ones.
    """
    limit = (chance - 0.5) * 2.0**32
    if not limit > -(2.0**31):
        return 0
    return int(_hashes_up_to(bits, group, -floor(-limit) - 1.0 if chance < 1.0 else 2.0**31 - 1))


@intrinsic
def _hashes_up_to(_: Any, bits: Any, group: Any, most: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        half = ir.IntType(32)
        halves = ir.VectorType(half, COINS)
        low, group = (builder.trunc(value, half) for value in values[:2])
        high = builder.trunc(builder.lshr(values[0], _WORD(32)), half)
        start = builder.add(low, builder.mul(group, half(COINS * _GAMMA_32 % 2**32)))
        steps = halves([k * _GAMMA_32 % 2**32 for k in range(COINS)])
        state = builder.add(splat(builder, start, COINS), steps)
        for round_, (shift, factor) in enumerate(_ROUNDS_32):
            state = builder.xor(state, builder.lshr(state, halves([shift] * COINS)))
            state = builder.mul(state, halves([factor] * COINS))
            if round_ == 0:
                state = builder.xor(state, splat(builder, high, COINS))
        most = splat(builder, builder.fptosi(values[2], half), COINS)
        return builder.zext(builder.bitcast(builder.icmp_signed("<=", state, most), half), _WORD)

    return types.int64(types.int64, types.int64, types.float64), emit


@kernel
def uniform_at(key: int, index: int) -> float:
    """The draw from [0, 1) at `index` in the stream `key`."""
    return float(_scale(mix(key, index), 1 << 53)) * (1 / (1 << 53))


@kernel
def integer_at(key: int, index: int, limit: int) -> int:
    """The draw from range(limit) at `index` in the stream `key`."""
    return int(_scale(mix(key, index), limit))


@kernel
def normal_at(key: int, index: int) -> float:
    """A standard normal draw from the outputs at `index` and `index + 1` (Box & Muller 1958)."""
    return float(box_muller(uniform_at(key, index), uniform_at(key, index + 1)))


@inline
def box_muller(u: Real, v: Real) -> Real:
    return sqrt(-2.0 * log(1.0 - u)) * cos_2pi(v)


@inline
def take(stream: Stream, outputs: int) -> int:
    """Reserve the stream's next `outputs` outputs; returns the index of the first."""
    stream.drawn += outputs
    return stream.drawn - outputs


@kernel
def uniform(stream: Stream) -> float:
    """Draw a number from 0 up to, but not including, 1.

    Args:
        stream: The island's random numbers, `population.random`.

    Examples:
        >>> 0 <= asyncde.extend.uniform(population.random) < 1
        True
    """
    return uniform_at(stream.key, take(stream, 1))


@kernel
def integer(stream: Stream, limit: int) -> int:
    """Draw a whole number from 0 to `limit - 1`.

    Args:
        stream: The island's random numbers, `population.random`.
        limit: How many numbers there are to draw from.

    Examples:
        >>> member = asyncde.extend.integer(population.random, population.size)
    """
    return integer_at(stream.key, take(stream, 1), limit)


@kernel
def normal(stream: Stream, mean: float, deviation: float) -> float:
    """Draw from a normal distribution.

    Args:
        stream: The island's random numbers, `population.random`.
        mean: The mean.
        deviation: The standard deviation.

    Examples:
        >>> CR = asyncde.extend.normal(population.random, 0.5, 0.1)
    """
    return mean + deviation * normal_at(stream.key, take(stream, 2))


@kernel
def cauchy(stream: Stream, location: float, scale: float) -> float:
    """Draw from a Cauchy distribution.

    Args:
        stream: The island's random numbers, `population.random`.
        location: The median.
        scale: Half the distance between the quartiles.

    Examples:
        >>> F = asyncde.extend.cauchy(population.random, 0.5, 0.1)
    """
    u = uniform(stream) + 1 / (1 << 54)  # Never 0, where the tangent has a pole.
    return float(location + scale * sin_pi(u - 0.5) / sin_pi(u))
