"""The words in which codes say how a run ended."""

import re

#: A warning alone is not among them, as sound runs print many.
FAILURE_WORDS = re.compile(
    r"\b(errors?|erreurs?|fatal|abort\w*|abnormal\w*|fail(ed|ure|s)|[eé]chec|diverg(ed|es|ing)|divergence detected|"
    r"(not?|non|un)[ _-]?converg\w*|exception|traceback|segmentation|crash\w*|killed|cancell?ed|interrupted|"
    r"incomplete|unfinished|premature\w*|time ?out|timed out|too small|giving up|gave up|singular matrix|"
    r"out of memory|(stopped|stopping|terminated) early|"
    r"(max\w*\.?|too many) (number of )?(iterations|steps) (reached|exceeded)|(time|iteration) limit)\b",
    re.I,
)
SUCCESS_WORDS = re.compile(
    r"\b(normal (termination|end|exit)|fin normale|success(ful(ly)?)?|completed?|finished|done)\b|^\s*end\s*$", re.I
)
