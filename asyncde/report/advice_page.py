"""An advice as a page, and as JSON."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from asyncde.advice.advice import Advice
from asyncde.advice.best import BEST, best_toml
from asyncde.advice.wording import QUANTITIES
from asyncde.report.figures import COLOURS, FAINT, INK, panels, scale_for
from asyncde.report.page import Page
from asyncde.report.summary import as_json
from asyncde.scenario.files import storable
from asyncde.study.store import CORE_TIME

_HEADERS = {
    "time": "time (s)",
    CORE_TIME: "share of core time used",
    "best_f": "value",
    "measure": "compared by",
    "pairs": "seeds",
    "low": "from",
    "high": "to",
}
_RACE = (
    "A design is one way to use your cores: an algorithm, its sizes and its migration. In a race, "
    "many designs are simulated on the same seeds, and the worse ones drop out round by round."
)
_EFFECT = (
    "For an error or a time, the effect is a factor (a geometric mean), and below 1 is better. For "
    "a value it is a mean difference, and below 0 is better. Its range is a 95% interval, and the "
    "other numbers are medians."
)


def advice_json(advice: Advice) -> str:
    plain = "answer", "details", "is_better", "is_complete", "measure", "stand_ins"
    return as_json(
        {name: getattr(advice, name) for name in plain}
        | {
            "effect": advice.effect and advice.effect._asdict(),
            "scenario": storable(advice.scenario.to_dict()),
            "cores": advice.cores.to_dict("records"),
            "runs": len(advice.runs),
        }
    )


def plot_cores(cores: pd.DataFrame) -> Figure:
    """The outcome and the work done, against the cores."""
    figure, (outcome, work) = panels(2, height=2.2)
    measure = cores["measure"].iloc[0]
    even, shown = cores["effect"].iloc[0], cores.dropna(subset="effect")
    outcome.axhline(even, color=FAINT, linewidth=0.8)
    outcome.plot(shown["cores"], shown["effect"], color=FAINT)
    for count, effect, low, high in shown[["cores", "effect", "low", "high"]].to_numpy():
        colour = COLOURS[1] if low > even else INK
        outcome.plot([count, count], [low, high], color=colour)
        outcome.plot(count, effect, "o", color=colour)
    if measure != "value":
        scale_for(outcome, shown[["low", "high"]].to_numpy())
    relation = "difference from" if measure == "value" else "as a multiple of"
    outcome.set_ylabel(f"{QUANTITIES[measure]},\n{relation} that on all cores")
    work.plot(cores["cores"], cores["evaluations"], "o-", color=INK)
    work.set(ylabel="evaluations made", ylim=(0, None))
    for axes in (outcome, work):
        axes.set_xscale("log")
        axes.set_xticks(cores["cores"], [f"{count:,}" for count in cores["cores"]])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xlabel("cores")
    return figure


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    return table.round({"evaluations": 0}).rename(columns=_HEADERS)


def advice_page(advice: Advice, brief: bool = False) -> Page:
    page = Page(f"What to run: {advice.heading}", [advice.answer, *advice.details])
    page.add_note("The terms on this page", _RACE)
    if len(advice.cores) and advice.cores["effect"].count() > 1:
        note = (
            "The winning design was run again on half of your cores, on a quarter, and so on, for "
            "the same time. The bars are 95% intervals. They are orange where the result is "
            "clearly worse than on all cores. A run that missed the target counts with the time "
            "that it was given, so a factor on the time may be too small."
        )
        page.add_figure("Where more cores stop paying", note, plot_cores(advice.cores))
    if brief:
        return page
    page.add_text(BEST, best_toml(advice.scenario, advice.answer), "This is the scenario to run.")
    if advice.winner and not advice.is_better:
        text = best_toml(advice.winner, "The race's winner, which was not shown to be better.")
        page.add_text("The best other design", text)
    note = f"The winner is compared with your scenario, on seeds that no race used. {_EFFECT}"
    page.add_table("On fresh seeds", note, _readable(advice.confirmation))
    note = f"The winner on fewer cores is compared with the winner on all cores. {_EFFECT}"
    page.add_table("On fewer cores", note, _readable(advice.cores))
    note = (
        "The last race comes first. Each row says how many runs a design got, and its mean rank "
        "among the designs that were still in the race by then. The rank is blank if a run failed."
    )
    page.add_table("The races", note, advice.race)
    return page
