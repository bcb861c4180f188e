"""Each function returns a matplotlib figure, to show, change or save."""

from asyncde.report.critical_difference import plot_critical_difference
from asyncde.report.ecdf_plot import plot_ecdf
from asyncde.report.explanation_plots import plot_arms, plot_effects
from asyncde.report.run_plots import plot_diversity, plot_run
from asyncde.report.study_plots import (
    plot_convergence,
    plot_distributions,
    plot_heatmap,
    plot_ranks,
)
from asyncde.report.takeover_plot import plot_takeover
from asyncde.report.topology_plot import plot_topology

__all__ = [
    "plot_arms",
    "plot_convergence",
    "plot_critical_difference",
    "plot_distributions",
    "plot_diversity",
    "plot_ecdf",
    "plot_effects",
    "plot_heatmap",
    "plot_ranks",
    "plot_run",
    "plot_takeover",
    "plot_topology",
]
