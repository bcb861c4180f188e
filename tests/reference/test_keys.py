"""Every key is described, and the schema accepts what asyncde accepts."""

import json
import tomllib

import pytest
from helpers import ROOT, invoke
from jsonschema import Draft7Validator

import asyncde
from asyncde.algorithms.registry import OPTIMIZERS, PRESETS
from asyncde.reference.keys import CATALOGUES, descriptions, keys_of, sections_of, tables

ENTRIES = [entry for catalogue in CATALOGUES for entry in catalogue.entries.values()]
OWNERS = [*tables(), *ENTRIES, *OPTIMIZERS.entries.values()]
HOW = "Describe it in asyncde/reference/descriptions/, as asyncde/reference/keys.py explains."


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(invoke("schema").stdout)
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_every_key_has_a_description_and_a_type():
    keys = {f"[{o.__name__}] {key.name}": key for o in OWNERS for key in keys_of(o)}
    assert [name for name, key in keys.items() if not key.about.endswith(".")] == [], HOW
    untyped = {key.name for key in keys.values() if "anything" in key.kind.words}
    assert untyped == {"graph"}, HOW  # A networkx graph, which no file can hold.


def test_every_named_choice_has_a_description():
    assert [entry for entry in ENTRIES if not entry.__doc__] == []
    assert all(preset.summary for preset in PRESETS.values())


def test_every_description_is_of_a_key():
    keys = {(s, key.name) for o in OWNERS for s in sections_of(o) for key in keys_of(o)}
    entries = {(s, k): entry for s, own in descriptions().items() for k, entry in own.items()}
    assert entries.keys() - keys == set()
    parts = {part for entry in entries.values() if isinstance(entry, dict) for part in entry}
    assert parts <= {"about", "unit", "default", "takes"}


def test_the_schema_accepts_every_shipped_file(validator):
    files = [*ROOT.glob("sims/**/*.toml"), *ROOT.glob("topologies/platforms/*.toml")]
    assert len(files) > 20
    for file in files:
        validator.validate(tomllib.loads(file.read_text("utf-8")))


def test_the_schema_accepts_every_preset_and_platform_spelt_out(validator):
    base = {"problem": {"name": "sphere", "dimension": 10}, "stop": {"generations": 1}}
    changes = [{"algorithm": name} for name in PRESETS]
    changes += [{"hardware": {"platform": name}} for name in ("cluster", "cloud", "volunteer")]
    for change in changes:
        validator.validate(asyncde.Scenario(base | change).to_dict())


@pytest.mark.parametrize(
    ("line", "right", "wrong"),
    [
        ("{} = 1", "seed", "sead"),
        ("hardware.{} = '5 ms'", "latency", "latncy"),
        ("hardware.latency = {}", "'5 ms'", "'slow'"),
        ("hardware.speed = {{ name = 'lognormal', {} = 1 }}", "sigma", "low"),
        ("hardware.faults.crashes = [{{ {} = 1 }}]", "at", "when"),
        ("hardware.faults.loss = {}", "0.5", "1.5"),
        ("migration.trigger = '{}'", "mine.py:late", "periodical"),
        ("migration.trigger = {{ name = 'stagnation', {} = 3 }}", "patience", "every"),
        ("migration.topology = {{ name = 'torus', {} = 2 }}", "rows", "row"),
        ("evolution.{} = [0.1, 0.2]", "tau_F", "tau_f"),
        ("evolution = {{ optimizer = '{}', mine = 1 }}", "mine.py:Mine", "jade"),
        ("study.{} = 3", "runs", "run"),
        ("study.vary.'hardware.{}' = [0, 1]", "latency", "latncy"),
        ("study.variants.slow.hardware.{} = 1", "latency", "latncy"),
        ("study.vary.machines.slow = {{ 'hardware.{}.sigma' = 1 }}", "speed", "sped"),
    ],
)
def test_the_schema_refuses_a_slip(validator, line, right, wrong):
    validator.validate(tomllib.loads(line.format(right)))
    assert not validator.is_valid(tomllib.loads(line.format(wrong)))


@pytest.mark.parametrize("flags", [(), ("--study",)])
def test_new_writes_a_valid_file_and_never_overwrites(validator, tmp_path, flags):
    """The tutorial runs both files."""
    file = tmp_path / "new folder" / "mine.toml"
    assert invoke("new", file, *flags).returncode == 0
    given = tomllib.loads(file.read_text("utf-8"))
    validator.validate(given)
    assert ("study" in given) == bool(flags)
    asyncde.Scenario.load(file)

    file.write_text("my work")
    again = invoke("new", file, *flags)
    assert (again.returncode, file.read_text()) == (2, "my work")
    assert "exists already" in again.stderr


def test_new_wants_the_name_of_a_toml_file(tmp_path):
    done = invoke("new", "study", cwd=tmp_path)
    assert (done.returncode, "--study" in done.stderr, [*tmp_path.iterdir()]) == (2, True, [])
