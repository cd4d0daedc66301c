"""The words in which codes and tables say how a run ended."""

import re

from otcanonical.text.headers import name_and_unit

#: A warning alone is not among them, as sound runs print many.
FAILURE_WORDS = re.compile(
    r"\b(errors?|erreurs?|fatal|abort\w*|abnormal\w*|fail(ed|ure|s)|[eé]chec|diverg(ed|es|ing)|divergence detected|"
    r"(not?|non|un)[ _-]?converg\w*|exception|traceback|segmentation|crash\w*|killed|cancell?ed|interrupted|"
    r"incomplete|unfinished|premature\w*|time ?out|timed out|too small|giving up|gave up|singular matrix|"
    r"out of memory|(stopped|stopping|terminated) early|"
    r"not (been )?(completed|finished)|(max\w*\.?|too many) (number of )?(iterations|steps) (reached|exceeded)|"
    r"(hit|reached) (the )?max\w*\.? (number of )?iterations|(time|iteration) limit)\b",
    re.I,
)
#: Those that a banner or a list of settings would not hold, so that they matter even if every run prints them.
GRAVE_WORDS = re.compile(
    r"^\W*(fatal|error|erreur)\s*[:!]|\b(fatal error|aborted|diverged|(not|failed to) converged?|with errors?|"
    r"not (been )?(completed|finished)|(iterations|steps) (reached|exceeded)|abnormal \w+|stopped early)\b",
    re.I,
)
#: Where an error is a measure of accuracy, or is counted and there is none.
HARMLESS_ERRORS = re.compile(
    r"\b(no|0|zero|without|sans|aucune) (fatal )?(errors?|erreurs?|failures?|failed)\b|"
    r"\b(errors?|erreurs?|failures?|failed)\s*[:=]?\s*(0(?![\d.])|none\b)|"
    r"\b(rel\w*\.?|abs\w*\.?|max\w*|rms|l[12]|local|global|mass|energy|continuity|truncation|estimated) errors?\b|"
    r"\berrors? (norm|estimate|tolerance|control)|\berrors?\s*[:=]?\s*[+-]?\d*(\.\d|\de[+-]?\d)",
    re.I,
)
SUCCESS_WORDS = re.compile(
    r"\b(normal (termination|end|exit)|fin normale|successful(ly)?|(?<!not )converged|"
    r"(run|simulation|analysis|calculation|computation|solution|job) (is )?(completed?|finished|done))\b|"
    r"^\W*(end|done|finished|completed?|success|ok)\W*$",
    re.I,
)
_STATUS_NAME = re.compile(
    r"\b(status|statut|state|[eé]tat|outcome|flag|ok|good|bad|valid\w*|succe\w+|fail\w*|conv|(un|non)?converg\w*|"
    r"diverg\w*|finish\w*|complet\w*|done|solved|abort\w*|crash\w*|terminat\w*|time ?out|timed out|"
    r"i?err(ors?|eurs?)?|ier|istat|iflag|info|rc|exit\w*( code)?|ret(urn)? ?code|(end|final|last|stop) time|"
    r"time reached|t ?(end|final))\b"
)


def has_status_name(heading: object) -> bool:
    return bool(_STATUS_NAME.search(_words_of(heading)))


def ends_with_status_name(heading: object) -> bool:
    """As "solver status" does, while "converged in" and "failed steps" only start with one."""
    return bool(re.search(rf"{_STATUS_NAME.pattern}$", _words_of(heading)))


def _words_of(heading: object) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\-]", " ", name_and_unit(heading)[0]).casefold()
