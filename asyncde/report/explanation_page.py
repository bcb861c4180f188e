"""An explanation as a page, and as JSON."""

from typing import Any

import pandas as pd

from asyncde.explanation import wording
from asyncde.explanation.explanation import Explanation
from asyncde.report import explanation_plots
from asyncde.report.page import Page
from asyncde.report.summary import as_json
from asyncde.study.statistics import Estimate

_SETS_OF_EFFECTS = (
    "time",
    "causes",
    "time_causes",
    "evaluations",
    "at_equal_time",
    "at_equal_evaluations",
    "at_equal_lead",
    "barrier",
)
_MEASURED = {
    "skew": "generations by which the leading island is ahead of the last",
    "migrant_age": "age of a migrant when it is taken in, in seconds",
    "migrant_age_generations": "the same age, in the receiver's generations",
    "irregularity": "standard deviation of the gaps between sends, divided by their mean",
    "migration_rate": "sends per generation of an island",
    "first_send": "generation after which an island first sends",
    "gap": "generations between two sends of an island",
    "waiting": "share of time spent waiting, with blocking",
    "waiting_as_given": "share of time spent waiting, as given",
    "time_ratio": "time with blocking, divided by the time as given",
    "evaluations_ratio": "evaluations with blocking, divided by those as given",
}


def sentences(found: Explanation) -> list[str]:
    return [*wording.answer(found), *wording.details(found)]


def explanation_json(found: Explanation) -> str:
    def spelt(effects: dict[str, Estimate | None]) -> dict[str, Any]:
        return {
            k: e._asdict() if e else dict.fromkeys(Estimate._fields) for k, e in effects.items()
        }

    others = "blocking", "asynchrony", "runs", "seed", "problem", "scale", "answer", "trigger"
    return as_json(
        spelt(found.effects)
        | {name: spelt(getattr(found, name)) for name in _SETS_OF_EFFECTS}
        | {"verdict": " ".join(sentences(found)), "arms": found.arms.to_dict("index")}
        | {name: getattr(found, name) for name in (*others, "firing", "unevenness")}
    )


def _effects_table(found: Explanation) -> pd.DataFrame:
    scale, quantity = found.scale, found.scale.removeprefix("log10 ")
    sides: dict[str, Any] = {
        f"final {quantity}": found.effects | found.causes,
        f"{quantity} at equal time": found.at_equal_time,
        f"{quantity} at equal evaluations": found.at_equal_evaluations,
        f"{quantity} at equal progress of the leading island": found.at_equal_lead,
        "time": found.time | found.time_causes,
        "evaluations": found.evaluations,
    }
    for side, name in zip(
        sides,
        ("error", "at_equal_time", "at_equal_evaluations", "", "time", "evaluations"),
        strict=True,
    ):
        sides[side] = sides[side] | {"barrier": found.barrier.get(name)}
    rows = []
    for side, effects in sides.items():
        is_log = scale != "value" or side in ("time", "evaluations")
        for name, estimate in effects.items():
            is_cause = name in found.causes
            if estimate and (name in found.unevenness or not is_cause):
                numbers = [float(f"{10 ** min(v, 300) if is_log else v:.3g}") for v in estimate]
                what = f"hardware: {name}" if is_cause else name.replace("algorithmic", "trigger")
                rows.append((side, what, "factor" if is_log else "difference", *numbers))
    return pd.DataFrame(rows, columns=["effect on", "effect of", "kind", "size", "from", "to"])


def explanation_page(found: Explanation, brief: bool = False) -> Page:
    page = Page(f"Algorithm or hardware? {wording.heading(found)}", sentences(found))
    note = (
        "The scenario's trigger is compared with a periodic one, and its hardware with uniform "
        "hardware. The interaction says how much the trigger's effect depends on the hardware. "
        "Each line is a 95% interval, and it is orange if the effect is clear."
    )
    page.add_figure("Effects", note, explanation_plots.plot_effects(found))
    if brief:
        return page
    note = (
        "The scenario was run as given and with parts of it replaced. Each such version is called "
        "an arm. A dot is one run, and a line joins the runs of one seed. Lower is better."
    )
    page.add_figure("The runs", note, explanation_plots.plot_arms(found))
    names = {
        "leading_evaluations": "evaluations of the leading island",
        "time": "time (s)",
        "waiting": "share of time waiting",
        "core_time_used": "share of core time used",
        "migration_rate": "sends per generation",
        "outcome": f"final {found.scale}",
    }
    arms = found.arms.round({"evaluations": 0, "leading_evaluations": 0}).rename(columns=names)
    page.add_table("The arms", "These are means over the runs.", arms.reset_index())
    note = "A factor of 1, or a difference of 0, is no effect. The range is a 95% interval."
    page.add_table("Effects in numbers", note, _effects_table(found))
    measured = [(_MEASURED.get(k, k), v) for k, v in (found.asynchrony | found.blocking).items()]
    table = pd.DataFrame(measured, columns=["what was measured", "mean over the runs"]).dropna()
    page.add_table("Measurements", "", table)
    return page
