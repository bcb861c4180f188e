"""An objective that is a program. No shell sees its arguments."""

import os
import re
import reprlib
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import IO, Any

from asyncde.compiled.kernels import Vector
from asyncde.inputs.errors import ScenarioError
from asyncde.inputs.signals import how_it_ended
from asyncde.problems.failures import Crashed, EvaluationFailed
from asyncde.problems.variables import Variables

_ALL, _ONE = "{x}", re.compile(r"\{x\[([^][{}]+)\]\}")
_TAIL = 4096  # Bytes that are read from the end of its output.


def checked_command(given: object) -> list[str]:
    if not (isinstance(given, list) and given and all(type(word) is str for word in given)):
        raise ScenarioError(
            'it should be a list of texts, one for each argument, as in ["./solver", "-n", "8"]. '
            "No shell splits them."
        )
    return given


class Command:
    """It runs in a new folder that holds `x.txt`, and prints the value as its last line."""

    def __init__(self, arguments: list[str], variables: Variables) -> None:
        self.is_integer, dimension = variables.is_integer.tolist(), len(variables.lower)
        self.places = {str(j): j for j in range(dimension)}
        self.places |= {name: j for j, name in enumerate(variables.names)}
        program, *self.arguments = arguments
        is_placed = Path(program).is_absolute() or Path(program).name == program
        if not (is_placed and (found := shutil.which(program))):
            raise ScenarioError(
                f"{program!r} is no program that can be run. Name one on the PATH, or an "
                'executable file, as in "./solver" for one beside the scenario.'
            )
        self.program = str(Path(found).absolute())
        for word in self.arguments:
            if not self.places.keys() >= set(_ONE.findall(word)):
                first, *_, last = 2 * [*variables.names] or (0, dimension - 1)
                raise ScenarioError(
                    f"{word!r} names no variable. They are {{x[{first}]}} to {{x[{last}]}}."
                )
            if _ALL in word and word != _ALL:
                raise ScenarioError(
                    f"{_ALL} becomes an argument for each variable, so it cannot be part of "
                    f"{word!r}. Let it stand alone, or use {{x[0]}} and so on."
                )

    def __call__(self, x: Vector | dict[str, Any]) -> float:
        if isinstance(x, dict):
            texts = [*map(str, x.values())]
        else:
            pairs = zip(x.tolist(), self.is_integer, strict=True)
            texts = [str(int(number) if is_integer else number) for number, is_integer in pairs]
        words = [self.program]
        for word in self.arguments:
            words += texts if word == _ALL else [_ONE.sub(lambda m: texts[self.places[m[1]]], word)]
        with (  # Files and not pipes, which a program that it leaves running would hold open.
            tempfile.TemporaryDirectory(prefix="asyncde-", ignore_cleanup_errors=True) as folder,
            tempfile.TemporaryFile() as output,
            tempfile.TemporaryFile() as errors,
        ):
            Path(folder, "x.txt").write_text("\n".join([*texts, ""]))
            code = subprocess.call(
                words, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors
            )
            last, complaint = _last_line(output), _last_line(errors)
        if code:
            kind = Crashed if code < 0 else EvaluationFailed
            said = f" It said: {complaint}" * bool(complaint)
            raise kind(f"The command {how_it_ended(code)}.{said}")
        try:
            return float(last)
        except ValueError:
            raise EvaluationFailed(
                f"The command's last line of output is {reprlib.repr(last)}. "
                "It must print the value there, and nothing else."
            ) from None


def _last_line(stream: IO[bytes]) -> str:
    stream.seek(max(stream.seek(0, os.SEEK_END) - _TAIL, 0))
    return stream.read().decode(errors="replace").strip().rpartition("\n")[2].strip()
