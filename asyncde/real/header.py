"""A journal's header: the format's version, the scenario, and how the run ended.

It is written twice, since the islands' files mean nothing without it.
"""

import json
from pathlib import Path
from typing import Any

from asyncde.inputs.atomic import write_text
from asyncde.inputs.errors import ScenarioError, warn
from asyncde.inputs.memory import usable_memory
from asyncde.inputs.stored import parse_json
from asyncde.inputs.values import checked
from asyncde.real.journal import size_of
from asyncde.results.result import add_dimension
from asyncde.scenario.hardware import MOST_CORES
from asyncde.scenario.settings import StopTable, settings_of
from asyncde.version import __version__

FORMAT, VERSION = "asyncde journal", 4
HEADER, SPARE = "run.json", "run.json.spare"
_KINDS = {"scenario": dict, "code": str, "on": str, "workers": int, "problem": dict}
_LARGEST = 256 * 10**6  # Bytes. It has room for the most links or variables that a run can have.


def write_header(folder: Path, header: dict[str, Any]) -> None:
    stamp = {"format": FORMAT, "version": VERSION, "asyncde": __version__}
    text = json.dumps(header | stamp, indent=1)
    for name in (HEADER, SPARE):
        write_text(folder / name, text)


def read_header(folder: Path) -> dict[str, Any] | None:
    """None if the folder holds no entry of any run."""
    faults = []
    for file in (folder / HEADER, folder / SPARE):
        try:
            header = _parse(file)
        except FileNotFoundError:
            faults.append(f"{file} is missing")
        except (ValueError, LookupError, TypeError) as error:
            faults.append(f"{file} is damaged ({error})")
        else:
            if header["version"] > VERSION:
                raise ScenarioError(
                    f"{file} has version {header['version']} of the format {FORMAT!r}, and asyncde "
                    f"{__version__} reads journals up to version {VERSION}. Upgrade asyncde."
                )
            for fault in faults:
                warn(f"{fault}, so its copy {SPARE} is used.")
            return header
    if not any(map(size_of, folder.glob("*.jsonl"))):
        return None
    raise ScenarioError(
        f"{faults[0]}, so nothing says which run the evaluations beside it belong to. They are "
        "untouched. To use them, start the same scenario with the same seed in another folder, "
        f"stop it once it is running, and copy its {HEADER} here."
    )


def _parse(file: Path) -> dict[str, Any]:
    if (size := file.stat().st_size) > min(_LARGEST, usable_memory() / 4):
        raise ValueError(f"it has {size / 1e6:,.0f} MB, and the limit is {_LARGEST // 10**6} MB")
    header: dict[str, Any] = parse_json(file.read_bytes(), "it", 10**7 + 8 * size)
    if header["format"] != FORMAT:
        raise ValueError("it names another format")
    if header["version"] <= VERSION:
        for key, kind in _KINDS.items():
            if not (isinstance(header.get(key), kind) and header[key]):
                raise ValueError(f"its {key!r} is missing or wrong")
        cores = header.setdefault("cores", 1)  # Version 1 had no spare workers.
        if type(cores) is not int or not 1 <= cores <= MOST_CORES:
            raise ValueError("its 'cores' is wrong")
        # Versions 1 and 2 had one budget.
        checked(list[StopTable], header.setdefault("earlier_stops", []), "earlier_stops")
        # Digests that the objective has had as its own calls changed it, as by filling a cache.
        checked(list[str], header.setdefault("same_code", []), "same_code")
        checked(bool, header.setdefault("is_constrained", False), "is_constrained")
        add_dimension(header["scenario"], len(header["problem"]["bounds"]))
        if settings_of(header["scenario"]).seed is None:
            raise ValueError("its seed is missing")
    return header
