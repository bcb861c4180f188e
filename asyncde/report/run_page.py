"""The report of one run."""

import json

import pandas as pd

from asyncde.report import run_plots
from asyncde.report.page import Page
from asyncde.report.summary import headline, summary_lines
from asyncde.report.takeover_plot import plot_takeover
from asyncde.report.topology_plot import plot_topology
from asyncde.results.result import Result
from asyncde.scenario.files import storable

# The columns of `islands`, by the table in which they stand. All others stand in the first.
_TIMES = {
    "time": "stopped at",
    "busy": "busy",
    "sending": "of that, sending",
    "idle": "waiting",
    "queued": "of that, for a core",
    "down": "down",
    "evaluating": "evaluating, summed over its cores",
}
_MESSAGES = {
    "can_send": "can send",
    "fired": "times its trigger fired",
    "sent": "messages sent",
    "duplicates": "doubled by a fault",
    "received": "messages taken in",
    "lost": "lost on the way to it",
    "unread": "never taken in",
    "accepted": "migrants accepted",
    "copies": "of those, copies of a member",
    "copy_share": "largest share that one migrant filled",
    "posted_bytes": "bytes posted to all islands",
}
_OTHERS = {
    "size": "members",
    "best_f": "best value",
    "first_f": "first value",
    "own_cores": "cores after sharing",
    "reissued": "trials handed out again",
}
_ALWAYS_SHOWN = "island", "best_f", "generations", "time"
_LINKS = {
    "source": "from island",
    "target": "to island",
    "improved": "led to an improvement",
    "rate": "share that did",
}
_NETWORK = {"latency": "latency (s)", "bandwidth": "bandwidth (bytes/s)"}


def run_page(result: Result, brief: bool = False) -> Page:
    lines = [f"{key.capitalize()}: {text}" for key, text in summary_lines(result).items()]
    page = Page(headline(result), lines)
    page.add_player("The run in motion", {"": result})
    note = (
        "The upper panel shows the best result so far. The next has a row for each island, and "
        "each thin line in it is a message, from where and when it left to where and when it "
        "arrived."
    )
    page.add_figure("Convergence and timeline", note, run_plots.plot_run(result))
    if brief:
        return page
    note = (
        "Each line is an island. Its diversity is the mean distance of its members from their "
        "centre, as a share of the diagonal of the search space. Near 0, the island has converged."
    )
    page.add_figure("Diversity", note, run_plots.plot_diversity(result))
    if len(result.tables["messages"]["sent"]):
        note = "Each arrow is a link that carried migrants. A thicker one carried more messages."
        page.add_figure("Topology", note, plot_topology(result))
    if "ancestry" in result.tables:
        _add_ancestry(page, result)
    _add_islands(page, result.islands)
    _add_hardware(page, result)
    settings = storable(result.scenario.to_dict())
    note = "These are all the settings of the run, with the defaults filled in."
    page.add_text("Scenario", json.dumps(settings, indent=2, ensure_ascii=False), note)
    return page


def _add_ancestry(page: Page, result: Result) -> None:
    note = (
        "The upper panel divides all members by the island from whose first members they descend. "
        "The lower one shows how the descendants of one island spread over the others."
    )
    page.add_figure("Takeover", note, plot_takeover(result))
    note = "This counts each link's migrants, and how many led to a new best value on their island."
    page.add_table("Links", note, result.links.rename(columns=_LINKS))


def _add_islands(page: Page, islands: pd.DataFrame) -> None:
    unused = [c for c in islands if c not in _ALWAYS_SHOWN and (islands[c] == 0).all()]
    unused += ["can_send"] * bool(islands["can_send"].all())
    islands = islands.drop(columns=unused)
    rest = islands.drop(columns=[*_TIMES, *_MESSAGES], errors="ignore").rename(columns=_OTHERS)
    note = "Here and in the next tables, a column that would be 0 for every island is left out."
    page.add_table("Islands", note, rest)
    for heading, note, names in (
        ("Where each island's time went", "All times are in seconds.", _TIMES),
        ("What each island sent and received", "Only messages with migrants count.", _MESSAGES),
    ):
        if columns := [name for name in names if name in islands]:
            page.add_table(heading, note, islands[["island", *columns]].rename(columns=names))


def _add_hardware(page: Page, result: Result) -> None:
    note = (
        "These are the crashes, slowdowns, outages, timeouts, and trials that were handed out "
        "again. Times are in seconds. The island is blank if the incident was in the network."
    )
    incidents = result.incidents.assign(island=lambda rows: rows.island.where(rows.island >= 0))
    incidents = incidents.dropna(axis=1, how="all").rename(columns={"factor": "speed factor"})
    page.add_table("Incidents", note, incidents)
    if len(result.network):
        busiest = result.network.sort_values("bytes", ascending=False, kind="stable")
        note = "Each direction of each connection has a row, and the busiest comes first."
        page.add_table("Network", note, busiest.rename(columns=_NETWORK))
