"""Findings in plain sentences: first the answer, then the details."""

import math
from collections.abc import Iterator

from asyncde.explanation.arms import (
    AS_GIVEN,
    NEITHER,
    PERIODIC,
    UNIFORM,
    WITH_BARRIER,
    WITHOUT_BARRIER,
)
from asyncde.explanation.findings import Findings
from asyncde.inputs.units import readable
from asyncde.inputs.wording import listed
from asyncde.study.statistics import Estimate
from asyncde.study.store import CORE_TIME

_SLIGHT = math.log10(1.005)  # A factor that would print as 1.
_MORE_WORK = math.log10(1.02)
_FURTHER = 1.1
_OTHER_RATE = 1.25
_MOSTLY = 2 / 3
_CAUSES = {
    "speeds": "the uneven speeds",
    "communication": "the cost of communication",
    "cores": "the use of the cores",
    "faults": "the faults",
}


def _factor(log10: float) -> str:
    factor = float(f"{10 ** max(min(log10, 300), -300):.3g}")
    return f"{factor:,.0f}" if 1e3 <= factor < 1e6 else f"{factor:g}"


def _size(estimate: Estimate, logarithmic: bool = True) -> str:
    effect, low, high = (_factor(v) if logarithmic else f"{v:+.3g}" for v in estimate)
    return effect if low == high else f"{effect} (95% interval {low} to {high})"


def _quantity(found: Findings) -> str:
    return "error" if found.scale.endswith("error") else "best value"


def _change(found: Findings, estimate: Estimate) -> str:
    """Such as "multiplies the error by 1.5 (95% interval 1.2 to 1.9)"."""
    if not any(estimate):
        return f"leaves the {_quantity(found)} exactly the same"
    verb = "changes" if found.scale == "value" else "multiplies"
    return f"{verb} the {_quantity(found)} by {_size(estimate, found.scale != 'value')}"


def _matters(estimate: Estimate | None) -> bool:
    return estimate is not None and estimate.is_clear and abs(estimate.effect) > _SLIGHT


def _verdict(found: Findings, subject: str, factor: str) -> str:
    """Without a full stop. `subject` begins with "The" and ends with a comma."""
    estimate, time = found.effects[factor], found.time[factor]
    assert estimate and time
    if not any(estimate):
        text = f"{subject} {_change(found, estimate)}"
    elif estimate.is_clear:
        side = "helps" if estimate.effect < 0 else "hurts"
        text = f"{subject} {side}: it {_change(found, estimate)}"
    else:
        text = f"The runs cannot tell whether t{subject[1:]} helps or hurts: "
        text += f"it {_change(found, estimate)}"
    return text + f", and multiplies the time by {_size(time)}" * _matters(time)


def _on_trigger(found: Findings) -> str:
    name = f"The trigger “{found.trigger}”"
    if found.algorithmic is None:
        return "This scenario has no trigger to swap, so only the hardware's effect is given."
    if not any(found.algorithmic) and found.firing == "never":
        return f"{name} never fires, so nothing migrates and there is no algorithmic effect."
    if found.was_periodic:
        return f"{name} is periodic already, so there is no algorithmic effect."
    if not any(found.algorithmic) and found.firing == "always":
        return f"{name} always fires, so it is a periodic one and there is no algorithmic effect."
    if found.firing in ("never", "always"):
        name += f", which {found.firing} fires on this hardware"
    subject = f"{name}, against a periodic one that fires as often,"
    return _verdict(found, subject, "algorithmic") + "."


def _on_hardware(found: Findings) -> str:
    ways = [way for own in found.unevenness.values() for way in own]
    if not ways:
        return "The hardware is uniform already, so there is no hardware effect."
    subject = f"The hardware ({listed(ways)}), against uniform hardware of the same capacity,"
    return _verdict(found, subject, "hardware") + "."


def _main_cause(whole: Estimate, causes: dict[str, Estimate]) -> str:
    """Such as "mostly from the faults"."""
    acting = {cause: part for cause, part in causes.items() if any(part)}
    if len(acting) == 1:
        return f"from {_CAUSES[next(iter(acting))]} alone"
    alike = [c for c, part in acting.items() if part.is_clear and part.effect / whole.effect > 0]
    alike.sort(key=lambda cause: -acting[cause].effect / whole.effect)
    for count in range(1, len(alike) + 1):
        if sum(acting[cause].effect for cause in alike[:count]) / whole.effect >= _MOSTLY:
            return f"mostly from {listed([_CAUSES[cause] for cause in alike[:count]])}"
    return "from causes that the runs cannot tell apart"


def _mean(found: Findings, column: str, *arms: str) -> float:
    return float(found.arms[column].reindex(arms).mean())


def _means_by_hardware(found: Findings, column: str) -> tuple[float, float]:
    """The column's mean over both triggers, on each hardware."""
    return _mean(found, column, AS_GIVEN, PERIODIC), _mean(found, column, UNIFORM, NEITHER)


def _on_lead(found: Findings) -> str:
    """Empty unless the hardware helps, and its leading island does more than a uniform one."""
    own, even = _means_by_hardware(found, "leading_evaluations")
    level, whole = found.at_equal_lead["hardware"], found.hardware.effect
    if level is None or whole > 0 or own < _FURTHER * even or level.effect < (1 - _MOSTLY) * whole:
        return ""
    return (
        f"the fastest island simply got further, with {own / even:.2g} times the evaluations of "
        f"a uniform one, and at equal progress of that island the hardware {_change(found, level)}"
    )


def _on_work(found: Findings) -> str:
    work, level = found.evaluations["hardware"], found.at_equal_evaluations["hardware"]
    assert work and level
    own, even = _means_by_hardware(found, "evaluations")
    averaged = ", on average over both triggers" * (PERIODIC in found.arms.index)
    counts, whole = f"({own:,.0f} evaluations against {even:,.0f}{averaged})", found.hardware.effect
    if abs(work.effect) < _MORE_WORK and abs(level.effect) > _MOSTLY * abs(whole):
        return f"the same work {counts} searched {'better' if whole < 0 else 'worse'}"
    text = f"{'more' if work.effect > 0 else 'less'} work was done {counts}"
    if work.effect * whole > 0:
        text = f"the search was {'better' if whole < 0 else 'worse'} although {text}"
    return f"{text}, and at equal evaluations the hardware {_change(found, level)}"


def _why(found: Findings) -> str:
    time = found.time["hardware"]
    if found.hardware.is_clear:
        cause = _main_cause(found.hardware, found.causes)
        return f"That comes {cause}: {_on_lead(found) or _on_work(found)}."
    if time and _matters(time):
        return f"The change in time comes {_main_cause(time, found.time_causes)}."
    return ""


def answer(found: Findings) -> list[str]:
    return [text for text in (_on_trigger(found), _on_hardware(found), _why(found)) if text]


def details(found: Findings) -> Iterator[str]:
    if found.all_solved:
        yield (
            "Every run reaches the optimum or the target, so the final error says little; "
            "look at the time, or use a harder problem or a smaller budget."
        )
    yield from _on_barrier(found)
    yield from _on_firing(found)
    yield from _on_side_effects(found)
    yield from _on_causes(found)
    yield from _on_budgets(found)
    if (both := found.interaction) and any(both):
        side = "better" if both.effect < 0 else "worse"
        yield (
            f"The two interact: the trigger does {side} on this hardware than on uniform hardware."
            if both.is_clear
            else "The runs cannot tell whether the trigger's effect depends on the hardware."
        )
    if found.communication:
        yield _on_blocking(found)
        yield from _on_asynchrony(found.asynchrony)


def _on_barrier(found: Findings) -> Iterator[str]:
    if found.why_no_barrier:
        yield f"What the generation barrier costs is not measured: {found.why_no_barrier}"
    error, time, work, level = map(
        found.barrier.get, ("error", "time", "evaluations", "at_equal_evaluations")
    )
    if not (error and time and work and level):
        return
    used = found.arms[CORE_TIME]
    shares = [used.get(arm, used[AS_GIVEN]) for arm in (WITH_BARRIER, WITHOUT_BARRIER)]
    text = f"The generation barrier, against steady-state updating, {_change(found, error)}"
    text += f", and multiplies the time by {_size(time)}" * _matters(time)
    text += (
        f". The cores evaluate {shares[0]:.0%} of the time with it, and {shares[1]:.0%} without."
    )
    if abs(work.effect) > _MORE_WORK:
        text += f" At equal evaluations it {_change(found, level)}."
    yield text


def _on_firing(found: Findings) -> Iterator[str]:
    first, gap, irregularity = (found.asynchrony[k] for k in ("first_send", "gap", "irregularity"))
    if found.was_periodic or found.firing in ("", "never", "always"):
        return
    if found.firing == "periodic":
        text = f"The trigger is in effect periodic: it fires every {gap:.3g} generations"
        late = f", from about generation {first:.0f} on. What it changes is when migration starts."
        yield text + (late if first > 1.5 * gap else ".")
    elif math.isnan(gap):
        yield "No island sends more than once."
    else:
        yield (
            f"An island first sends after generation {first:.0f} and then every {gap:.3g}, on "
            f"average. The gaps between its sends vary by {irregularity:.0%} of their mean."
        )


def _on_side_effects(found: Findings) -> Iterator[str]:
    if found.was_periodic or not found.algorithmic:
        return
    work, time = found.evaluations["algorithmic"], found.time["algorithmic"]
    does_less = work and _matters(work) and work.effect < 0
    takes_longer = time and _matters(time) and time.effect > 0
    if (does_less or takes_longer) and found.communication != "non-blocking":
        yield (
            "The trigger also costs time: it might fire after any generation, so islands wait for "
            "their neighbours after each, and periodic ones only once a period."
        )
    own, even = (_mean(found, "migration_rate", arm) for arm in (AS_GIVEN, UNIFORM))
    if max(own, even) > _OTHER_RATE * min(own, even):
        yield (
            f"In 100 generations the trigger fires {100 * own:.3g} times here, and "
            f"{100 * even:.3g} times on uniform hardware. The periodic one follows it, so the "
            "hardware's effect includes that change of rate."
        )


def _on_causes(found: Findings) -> Iterator[str]:
    if len(found.unevenness) > 1:
        on_time = not any(found.hardware)
        causes = found.time_causes if on_time else found.causes
        logarithmic = on_time or found.scale != "value"
        parts = [f"{cause} {_size(causes[cause], logarithmic)}" for cause in found.unevenness]
        total = "product" if logarithmic else "sum"
        quantity = "time" if on_time else _quantity(found)
        yield f"The hardware's effect on the {quantity} is the {total} of {listed(parts)}."


def _on_budgets(found: Findings) -> Iterator[str]:
    for factor, subject in (("algorithmic", "trigger"), ("hardware", "hardware")):
        by_time, by_work = found.at_equal_time[factor], found.at_equal_evaluations[factor]
        spent = found.time[factor], found.evaluations[factor]
        if by_time and by_work and any(e and abs(e.effect) > _MORE_WORK for e in spent):
            yield (
                f"At equal time the {subject} {_change(found, by_time)}; at equal evaluations it "
                f"{_change(found, by_work)}."
            )


def _on_blocking(found: Findings) -> str:
    cost = found.blocking
    if found.communication == "blocking":
        return f"The islands block, and wait {cost['waiting_as_given']:.0%} of their time."
    if math.isnan(cost["waiting"]):
        return "Messages get lost, so blocking would deadlock; set migration.timeout to try it."
    text = f"With blocking, the islands would wait {cost['waiting']:.0%} of their time"
    if cost["waiting_as_given"] >= 0.005:
        text += f" instead of {cost['waiting_as_given']:.0%}"
    if abs(cost["time_ratio"] - 1) >= 0.005:
        text += f", and the run would take {cost['time_ratio']:.2f} times as long"
    if abs(cost["evaluations_ratio"] - 1) >= 0.005:
        text += f", and they would make {cost['evaluations_ratio']:.2f} times as many evaluations"
    return text + "."


def _on_asynchrony(measured: dict[str, float]) -> Iterator[str]:
    if (skew := measured["skew"]) >= 0.05:
        yield f"The leading island is {skew:,.1f} generations ahead of the last, on average."
    if (age := measured["migrant_age"]) > 0:
        generations = measured["migrant_age_generations"]
        yield (
            f"Migrants are {readable(age)} or {generations:,.1f} generations old when they are "
            "taken in."
        )


def heading(found: Findings) -> str:
    return f"{found.problem}: {found.runs} paired runs from seed {found.seed}"
