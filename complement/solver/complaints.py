"""The words in which solvers say that they have given up."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns))


_WORD = re.compile("[A-Za-z] ?[A-Za-z]")
_FEW = r"(?:\S+ ){0,3}"
_FAILURE = _any_of(
    r"\b(?:fail(?:ed|s|ure|ing)?|\w*errors?|e r r o r|fatal|abort\w*|\w*exception|traceback)\b",
    r"\b(?:panic|crash(?:ed)?|killed|segmentation|out of memory|timed out|fehler|abbruch|erreur)\b",
    # It did not converge.
    rf"(?:\b(?:not?|never|without|cannot|lost|loss)|n't)[ _]{_FEW}converg\w+",
    r"\b(?:non|un)[ _-]?converg\w+",
    rf"\bconverge(?:d|nce)[ :=]+(?:{_FEW}(?:not|lost)|false|(?:no|f|0)(?![.\d]| \w))\b",
    r"\b(?:convergence (?:problem|trouble|difficult)|diverg|stall(?:ed|s)|stagnat|breakdown)\w*",
    # It ran into a limit.
    rf"\bmax\w*\W{_FEW}(?:iter\w*|\w*steps|increments|attempts)\W{_FEW}(?:reached|exceeded)",
    r"\b(?:reached|exceeded|hit) (?:the )?max\w*\W.*\b(?:iter|\w*steps|increments|attempts)",
    r"\b(?:iteration|time|step) limit\b|\btoo (?:small|many)\b",
    r"\b(?:(?:less|smaller) than|below) (?:the )?min(?:imum)?\b",
    # Its numbers are broken.
    r"\bnan\b|\binf(?:inity)?\b(?= ?(?:$|[-+\d,]))|\b(?:overflow|singular\w*|ill-conditioned)\b",
    r"\b(?:unstable|instability|bl[eo]w(?:ing|n)?[ -]?up|zero pivot)\b",
    r"\bnegative (?:jacobian|volume|pivot)|\b(?:invalid|unreliable)\b",
    # It did not get to its end.
    r"\b(?:unable to|could not|couldn't|cannot|can't) \w+|\bno (?:solution|equilibrium)\b",
    r"\bnot (?:been )?(?:complete|finish|reach|achiev|success|found|positive|solved|valid)\w*",
    r"\b(?:terminat|stop|halt|exit|end)\w* (?:early|due|because|before)\b",
    r"\b(?:analysis|run|job|simulation|solution|solver|calculation|integration)\S* (?:\w+ )?"
    r"(?:stopped|halted|interrupted|abandoned|terminated(?! (?:normal|success)))",
    r"\b(?:abnormal|prematur|incomplete|unsuccessful)\w*|\b(?:giving|gave) up\b",
)
_HARMLESS = _any_of(
    # A count of none.
    r"(?<![\w.])(?:no|0|zero|without) (?:\w+ )?(?:error|fail|exception)\w*\b(?!:)",
    r"\b(?:errors?|failures?|failed|fails)(?: \w+)? ?[:=] ?(?:0|none|false|no)(?![.\w])",
    # An error that is measured, and a failure that is the structure's.
    r"\b(?:rel|abs|max|rms|l2|local|global|residual|energy|mass|truncation|continuity|estimated"
    r"|standard|percent)\w*[\W_]+errors?",
    r"\berrors?[ _](?:norm|estimat|tol|bound|indicator|control|ratio)\w*",
    r"\berrors? ?(?:=|:|is|of)? ?[-+]?(?=\d*[.e])[\d.e+-]++(?! [a-z]+ [a-z])",
    r"\bfailure (?:index|indices|criteri|mode|load|probab|strain|stress|surface|theory)\w*",
    r"\bdivergence.free|\bsingular values?",
    # An iteration that is not the last, as CalculiX and Abaqus put it.
    r"^\W*no convergence\W*$|\bdivergence allowed.*|\bnot yet \w+",
    r"\bequilibrium not achieved within tolerance|\bappears to be diverging.*",
    r"\S*[/\\]\S*[/\\]\S*",  # a path
)
_GOES_ON = _any_of(
    r"\b(?:re-?try|trying|re-?attempt|try again|switching|falling back|cutting back|bisect)",
    r"\b(?:halving|reducing|size is decreased|(?:gmin|source) step)",
)
"""A solver that says how it goes on has not given up. If it does so later, it says that too."""
_ENDS = _any_of("abort", "fatal", "giving up", "gave up", "stopp")


@lru_cache(maxsize=4096)
def complaint_kind(line: str) -> str:
    """The words of failure in `line`, with their neighbours and no numbers; "" if none."""
    text = " ".join(line.lower().split())
    if not _FAILURE.search(text) or (_GOES_ON.search(text) and not _ENDS.search(text)):
        return ""
    text = _HARMLESS.sub(" ", text)
    if not (found := _FAILURE.search(text)):
        return ""
    before, after = (
        re.findall(r"(?<![\w/\\.])[^\W\d]+(?![\w/\\])", part)
        for part in (text[: found.start()], text[found.end() :])
    )
    return " ".join([*before[-1:], re.sub(r"[\d.]+", "", found[0]), *after[:2]])


def complaints_in(lines: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The kind and the text of each complaint, the last first, as that is often the verdict."""
    # Most of a listing is numbers, or lines that differ only in them: each is judged once.
    shapes = {re.sub(r"[1-9]\d*", "1", line): line for line in lines if _WORD.search(line)}
    for line in reversed(shapes.values()):
        if kind := complaint_kind(line[:1000]):
            yield kind, line
