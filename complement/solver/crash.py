"""The error by which a solver's run becomes a crashed call."""


class Crash(Exception):
    """A run that gave no usable number. The message is its cause."""


class QuotedCrash(Crash):
    """One whose cause already quotes the solver, so that its last words need not be added."""
