"""Evaluations that fail."""

from asyncde.inputs.errors import Failure


class EvaluationFailed(Failure):
    """An evaluation gave no value, and the objective raised no exception of its own."""

    kind = "exception"


class TimedOut(EvaluationFailed):
    kind = "timeout"


class Crashed(EvaluationFailed):
    kind = "crash"
