"""asyncde: a deterministic simulator of asynchronous island-model Differential Evolution."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from asyncde.inputs import collector as _collector

with _collector.no_collection():  # It would take a fifth of the time.
    from asyncde.inputs.errors import ScenarioError, ScenarioWarning
    from asyncde.inputs.launcher import name_worker as _name_worker
    from asyncde.results.result import Displayed, Result, load
    from asyncde.results.unfinished import Interrupted
    from asyncde.scenario.scenario import Scenario, problem
    from asyncde.simulator.simulate import simulate, simulate_async
    from asyncde.simulator.simulation import DeadlockError
    from asyncde.version import __version__

    _collector.count_all_as_old()

if TYPE_CHECKING:
    from asyncde.advice.advice import Advice
    from asyncde.experiments import advise, explain, load_study, reproduce, run_study
    from asyncde.explanation.explanation import Explanation
    from asyncde.optimize import Search, Trial, minimize
    from asyncde.real.calibration import calibrate
    from asyncde.real.execute import execute
    from asyncde.real.recorder import ReplayError
    from asyncde.real.replay import replay
    from asyncde.real.supervisor import WorkerDied
    from asyncde.report.compare import compare
    from asyncde.study.study import Study

__all__ = [
    "Advice",
    "DeadlockError",
    "Explanation",
    "Interrupted",
    "ReplayError",
    "Result",
    "Scenario",
    "ScenarioError",
    "ScenarioWarning",
    "Search",
    "Study",
    "Trial",
    "WorkerDied",
    "__version__",
    "advise",
    "calibrate",
    "compare",
    "execute",
    "explain",
    "load",
    "load_study",
    "minimize",
    "problem",
    "replay",
    "reproduce",
    "run_study",
    "simulate",
    "simulate_async",
]

# These need libraries that a plain run does not wait for.
_LATER = {
    "experiments": (
        "Advice",
        "Explanation",
        "Study",
        "advise",
        "explain",
        "load_study",
        "reproduce",
        "run_study",
    ),
    "optimize": ("Search", "Trial", "minimize"),
    "real.calibration": ("calibrate",),
    "real.recorder": ("ReplayError",),
    "real.supervisor": ("WorkerDied",),
    "real.execute": ("execute",),
    "real.replay": ("replay",),
    "report.compare": ("compare",),
}


def __getattr__(name: str) -> Any:
    if name in ("exports", "extend", "plots", "stats", "testing"):
        return import_module(f"asyncde.{name}")
    for module, names in _LATER.items():
        if name in names:
            return getattr(import_module(f"asyncde.{module}"), name)
    raise AttributeError(f"module 'asyncde' has no attribute {name!r}")


def _brief_html(thing: Any) -> str:
    from asyncde.report.pages import page_of

    return page_of(thing, brief=True).html(whole=False)


Displayed.render = _brief_html
_name_worker()
