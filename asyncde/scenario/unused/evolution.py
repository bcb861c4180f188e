"""Keys of [evolution] that the optimizer has, but that its other keys put out of use."""

from collections.abc import Iterator
from typing import Any

from asyncde.algorithms.adlede import Adlede
from asyncde.algorithms.asdivamp import AsDivAmp
from asyncde.algorithms.ksde import Ksde
from asyncde.algorithms.mpade import Mpade
from asyncde.algorithms.pagmo import De1220, PagmoSade
from asyncde.evolution.optimizer import DE, Optimizer
from asyncde.evolution.strategies import CROSSOVER, NO_CROSSOVER, OLD, PBEST
from asyncde.inputs.catalogue import parameters
from asyncde.migration.topologies import Pairing
from asyncde.scenario.plan import Plan
from asyncde.scenario.unused.migration import Finding
from asyncde.scenario.updating import STEADY_KEYS


def unused_in_evolution(plan: Plan) -> Iterator[Finding]:
    """Those that no island uses. Of a user's own optimizer nothing is known."""
    yield from _of_steady_state(plan)
    if not plan.problem.constraints:
        yield ["evolution.constraint_handling"], "no effect: the problem has no constraints."
    if not plan.has_our_optimizers:
        return
    varied = any(isinstance(value, list) for _, value in plan.settings.evolution)
    optimizers = [plan.optimizer(island) for island in range(plan.count if varied else 1)]
    reasons = [dict(_reasons(optimizer, plan)) for optimizer in optimizers]
    for key, reason in {key: why for own in reasons for key, why in own.items()}.items():
        pairs = zip(optimizers, reasons, strict=True)
        if all(key in own or key not in parameters(type(optimizer)) for optimizer, own in pairs):
            yield [f"evolution.{key}"], f"no effect: {reason}"


def _of_steady_state(plan: Plan) -> Iterator[Finding]:
    own = {key for kind in plan.optimizer_classes for key in parameters(kind)}
    keys = [f"evolution.{key}" for key in STEADY_KEYS if key not in own]
    islands, machine = [i for i, steady in enumerate(plan.steady) if steady], plan.hardware.machine
    if not islands:
        yield keys, 'no effect with the barrier. Set evolution.updating = "steady-state".'
    elif all(plan.hardware.cores[island] == 1 for island in islands):
        yield keys, "no effect: one core has one trial at a time. Give an island more cores."
    elif "timeout" not in own and not (machine and any(map(machine.remote_hosts, islands))):
        reason = "no effect: no trial leaves its island's host. Raise hardware.cores."
        yield ["evolution.timeout"], reason


def _reasons(optimizer: Optimizer, plan: Plan) -> Iterator[tuple[str, str]]:
    assert isinstance(optimizer, DE)
    de: Any = optimizer
    strategies = de.strategies()
    roles = frozenset().union(*(strategy.roles for strategy in strategies))
    pbest = 'Set evolution.strategy = "current-to-pbest/1/bin".'
    if PBEST not in roles:
        yield "p", f"the strategy has no pbest. {pbest}"
    if OLD not in roles and not isinstance(de, Mpade):
        yield "archive", f"the strategy takes no donor from the archive. {pbest}"
    if all(strategy.row[CROSSOVER] == NO_CROSSOVER for strategy in strategies):
        for key in ("CR", "tau_CR", "CR_deviation"):
            yield key, "the strategy has no crossover. End evolution.strategy in /bin or /exp."
    if isinstance(de, PagmoSade) and de.control == "ide":
        for key in ("tau_F", "tau_CR"):
            yield key, 'iDE control redraws nothing. Set evolution.control = "jde".'
    if isinstance(de, De1220) and len(de.variant_numbers()) == 1:
        yield "tau_variant", "there is only one variant. List more in evolution.variants."
    if isinstance(de, Adlede) and None not in (de.MP, de.P_l, de.updating):
        yield "setting", "evolution.MP, P_l and updating override all of it. Remove those."
    if isinstance(de, Adlede) and de.MP == 0:
        yield "P_l", "no individual jumps. Raise evolution.MP."
    if isinstance(de, Ksde) and de.k == 1:
        for key in ("P", "lloyd_steps"):
            yield key, "there is only one cluster. Raise evolution.k."
    if isinstance(de, Mpade):
        if de.mixing == "none":
            yield "MF", "the islands do not mix. Choose another evolution.mixing."
        if plan.count == 1:
            for key in ("MF", "mixing"):
                yield key, "there is only one island. Set islands.count."
        if plan.limits.generations <= de.MF:
            yield "mixing", f"the run ends before the first, after {de.MF} generations. Lower MF."
    if isinstance(de, AsDivAmp):
        if not isinstance(plan.migration.topology, Pairing):
            for key in ("overwrite", "overwrite_counts"):
                yield key, 'no islands are paired. Set migration.topology = "farthest".'
        if not de.overwrite:
            yield "overwrite_counts", "nothing is overwritten. Set evolution.overwrite = true."
