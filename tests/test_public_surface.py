"""What a release has exported or its manual has named keeps working under its old name."""

import inspect
import re
from dataclasses import fields
from operator import attrgetter

import pytest
import released_extensions as released
from helpers import FIXTURES, SMALL, run

import asyncde
from asyncde.compiled.kernels import Kernel
from asyncde.extend import DE

MODULES = "exports", "extend", "plots", "stats", "testing"
PINNED = re.findall(r"(?m)^(\w[\w.]*)(\(.*\))?$", (FIXTURES / "public-names.txt").read_text())
RESULT = "best_x best_f error evaluations time seed stop_reason search_digest timeline_digest "
RESULT += "problem optimum scenario tables on"
EXPLANATION = "algorithmic hardware interaction time blocking asynchrony runs seed problem scale "
EXPLANATION += "was_periodic was_uniform all_solved outcomes"
COLUMNS = {
    "islands": "island size speed generations evaluations best_f first_f busy idle down time "
    "sending queued crashes timeouts can_send fired sent duplicates received lost unread accepted "
    "posted_bytes",
    "history": "island generation time evaluations best_f current_f mean_f diversity",
    "messages": "source target generation sent arrived delivered lost duplicate taken "
    "taken_generation migrants bytes accepted",
    "waits": "island start end cause",
    "incidents": "kind island where start end factor",
    "network": "source target latency bandwidth messages bytes",
}
# The starts of the search and timeline digests, as the first release computed them.
DIGESTS = {
    released.dither: ("2255fb7c92a41f28", "7892a2e99f130a19"),
    released.every_step: ("4b1a409f00d77283", "7892a2e99f130a19"),
    released.follow_the_leader: ("6adc0a0035a8f49c", "197e9dd7f9136ad7"),
    released.own_keys: ("9ab737ac69c3ba8f", "197e9dd7f9136ad7"),
    released.OwnAttributes: ("f6bea0d1fefb35e1", "197e9dd7f9136ad7"),
    released.OwnText: ("a9ffa61503e3640a", "197e9dd7f9136ad7"),
}


def short_digests(result):
    return result.search_digest[:16], result.timeline_digest[:16]


def lacking(thing, names):
    return [name for name in names.split() if not hasattr(thing, name)]


def parameters(function):
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


@pytest.mark.parametrize(("name", "signature"), PINNED, ids=[name for name, _ in PINNED])
def test_a_name_is_there_and_takes_the_calls_that_it_took(name, signature):
    found = attrgetter(name)(asyncde)
    if not signature:
        return
    old, new = parameters(eval(f"lambda {signature[1:-1]}: 0")), parameters(found)
    if isinstance(found, Kernel):  # It never took keywords.
        assert len(new) == len(old)
        return
    added = [parameter for parameter in new if parameter not in old]
    assert [parameter for parameter in new if parameter in old] == old
    for parameter in added:
        _, kind, default = parameter
        assert default is not inspect.Parameter.empty
        assert kind is inspect.Parameter.KEYWORD_ONLY or new.index(parameter) >= len(old)


def test_exactly_the_pinned_names_are_exported():
    exported = {*asyncde.__all__}
    exported |= {f"{m}.{name}" for m in MODULES for name in getattr(asyncde, m).__all__}
    top = re.compile(rf"(({'|'.join(MODULES)})\.)?\w+")
    assert exported == {name for name, _ in PINNED if top.fullmatch(name)}


def test_results_and_explanations_keep_their_fields_in_order():
    for kind, names in ((asyncde.Result, RESULT), (asyncde.Explanation, EXPLANATION)):
        assert [field.name for field in fields(kind)][: len(names.split())] == names.split()


def test_a_results_tables_keep_their_columns():
    result = run()
    for table, columns in COLUMNS.items():
        assert set(columns.split()) <= set(getattr(result, table).columns)


def test_exceptions_keep_their_bases_and_what_they_carry():
    assert issubclass(asyncde.ScenarioError, ValueError)
    for kind in (asyncde.DeadlockError, asyncde.ReplayError, asyncde.WorkerDied):
        assert issubclass(kind, RuntimeError)

    def interrupt(island):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as interruption:
        run(migration__trigger=interrupt)
    assert isinstance(interruption.value, asyncde.Interrupted)
    assert interruption.value.result.stop_reason == "interrupted"
    with pytest.raises(ZeroDivisionError) as failure:
        run(migration__trigger=lambda island: 1 / 0)
    assert failure.value.partial_result.stop_reason == "failed"


def test_returned_objects_keep_their_attributes():
    tables = "seed algorithm problem islands evolution migration hardware stop record"
    assert not lacking(asyncde.Scenario(SMALL), tables)
    assert not lacking(asyncde.problem("sphere", 2), "name bounds optimum optimum_x")
    assert asyncde.stats.bootstrap_mean([1, 2])._fields == ("effect", "low", "high")
    assert asyncde.stats.signed_rank([1], [2])._fields == ("r_plus", "r_minus", "p")
    assert asyncde.stats.friedman([[1, 2]])._fields == ("ranks", "statistic", "p")


def test_a_review_keeps_its_attributes(tmp_path):
    changes = {"study.runs": 1, "stop.generations": 2}
    review = asyncde.reproduce("adlede", tmp_path, True, changes, workers=0, quiet=True)
    assert not lacking(review, "name notes study verdicts numbers as_text page")
    assert re.match(r"Of \d+ claims we reproduced", review.tally())


def test_policies_and_optimizers_see_all_that_the_manual_names():
    seen = {}

    def trigger(island):
        names = "index generation evaluations population fitness best_f diversity since_improved"
        seen["island"] = lacking(island, f"{names} since_sent rng time")
        return False

    class Looking(DE):
        def learn(self, population):
            names = "x f size guests dimension members generation progress born random reserve"
            seen["population"] = lacking(population, names)
            seen["trials"] = lacking(population.trials, "points values first last")
            seen["brood"] = lacking(self.brood, "F CR donors accepted gain")

    run(migration__trigger=trigger, evolution__optimizer=Looking, stop__generations=1)
    assert seen == {"island": [], "population": [], "trials": [], "brood": []}


def test_released_policies_give_the_released_digests():
    policies = {"select": released.outliers, "replace": released.crowding, "migrants": 2}
    result = run(migration={"trigger": released.Impatient(3)} | policies)
    assert short_digests(result) == ("2eec171356ee5e54", "3bb3fac8cb71496a")


@pytest.mark.parametrize("style", released.STYLES)
@pytest.mark.parametrize("make", [released.dither, released.every_step, released.follow_the_leader])
def test_released_subclasses_give_the_released_digests(make, style):
    assert short_digests(run(evolution__optimizer=make(released.STYLES[style]))) == DIGESTS[make]


@pytest.mark.parametrize("style", released.STYLES)
def test_a_subclass_may_have_keys_named_offspring_and_board(style):
    optimizer = released.own_keys(released.STYLES[style])
    result = run(evolution={"optimizer": optimizer, "offspring": 2, "board": 0.4})
    assert short_digests(result) == DIGESTS[released.own_keys]


@pytest.mark.parametrize(
    ("optimizer", "keys"), [(released.OwnAttributes, {}), (released.OwnText, {"board": "x"})]
)
def test_a_subclass_may_keep_anything_under_those_names(optimizer, keys):
    assert short_digests(run(evolution={"optimizer": optimizer} | keys)) == DIGESTS[optimizer]
