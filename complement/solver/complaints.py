"""The words in which solvers say that they have given up."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

_WORD = re.compile("[A-Za-z] ?[A-Za-z]")
_FAILURE = re.compile(
    r"""\b(?: fail(?:ed|s|ure|ing)? | errors? | fatal | abort\w* | diverg\w+ | singular\w*
      | (?:not|no|non|never|without|n't|cannot)[ -]?(?:\w+[ ]){0,2}converg\w+ | unconverged
      | converge(?:d|nce)\W+(?:(?:\w+[ ]){0,2}not|false|no)\b | convergence[ ](?:problem|trouble)\w*
      | nan | [-+]?inf(?:inity)?(?=\s*(?:$|[-+\d,])) | too[ ](?:small|many)
      | \w*exception | \w+error | traceback | panic
      | (?:unable[ ]to|could[ ]not|couldn't|cannot|can't)[ ]\w+ | no[ ](?:solution|equilibrium)
      | not[ ](?:been[ ])?(?:complete|finish|reach|achiev|successful|found|positive|solved)\w*
      | (?:terminat|stopp|halt|exit|end)\w*[ ](?:early|abnormal|prematur|due|because|before)\w*
      | (?:analysis|run|job|simulation|solution|solver|calculation)\S*[ ](?:\w+[ ])?
        (?:stopped|halted|interrupted|killed|terminated(?![ ](?:normal|success)))
      | abnormal\w* | premature\w* | incomplete | unsuccessful\w* | (?:giving|gave)[ ]up
      | unstable | instability | bl[eo]w(?:ing|n)?[ -]?up | ill-conditioned | zero[ ]pivot
      | negative[ ](?:jacobian|volume|pivot) | segmentation | overflow | out[ ]of[ ]memory
      | max\w*\W(?:\w+[ ]){0,3}(?:iterations?|steps|increments)\W(?:\S+[ ]){0,2}
        (?:reached|exceeded)
      | (?:reached|exceeded)[ ](?:the[ ])?max\w* | (?:iteration|time|step)[ ]limit
      | less[ ]than[ ](?:the[ ])?minimum | e[ ]r[ ]r[ ]o[ ]r | fehler | abbruch | erreur
    )\b""",
    re.VERBOSE,
)
_HARMLESS = re.compile(
    r"""\b(?:no|0|zero|without)[ ](?:\w+[ ])?(?:error|failure|fail|exception)\w*\b(?!:)
      | \b(?:errors?|failures?|failed|fails)(?:[ ]\w+)?[ ]*[:=][ ]*(?:0|none|false|no)(?![.\w])
      | \b(?:rel|abs|max|rms|l2|local|global|residual|energy|mass|truncation|continuity|estimated
          |standard|percent)\w*\W+errors?
      | \berrors?[ _](?:norm|estimat|tol|bound|indicator|control|ratio)\w*
      | \berrors?[ ]*(?:=|:|is|of)?[ ]*[-+]?(?=\d*[.e])[\d.e+-]++(?![ ][a-z]+[ ][a-z])
      | \bfailure[ ](?:index|indices|criteri|mode|load|probab|strain|stress|surface|theory)\w*
      | \bdivergence[ ](?:allowed.*|free) | \bsingular[ ]values?
      | ^\W*no[ ]convergence\W*$
      | \bnot[ ]yet[ ]\w+ | \S*[/\\]\S*[/\\]\S*""",
    re.VERBOSE,
)
_GOES_ON = re.compile(
    r"""^\W*(?:note|info|debug)\b | \b(?:re-?try|retries|trying|re-?attempt|try[ ]again|switching
      | falling[ ]back | cutting[ ]back | halving | reducing | size[ ]is[ ]decreased
      | (?:gmin|source)[ ]step)""",
    re.VERBOSE,
)
"""A solver that says how it goes on has not given up. If it does so later, it says that too."""
_ENDS = re.compile(r"abort|fatal|giving up|gave up")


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
    return " ".join([*before[-1:], re.sub(r"\d+", "", found[0]), *after[:2]])


def complaints_in(lines: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The kind and the text of each complaint, the last first, as that is often the verdict."""
    # Most of a listing is numbers, or lines that differ only in them: each is judged once.
    shapes = {re.sub(r"[1-9]\d*", "1", line): line for line in lines if _WORD.search(line)}
    for line in reversed(shapes.values()):
        if kind := complaint_kind(line[:1000]):
            yield kind, line
