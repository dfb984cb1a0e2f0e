"""Formulas within text.

Labels are joined, wrapped, escaped and put in lower case on their way to a reader. So that a formula comes through all
that unharmed, each of its characters is moved into one of Unicode's private planes, and back again by whoever sets it.
"""

import re
from collections.abc import Callable
from functools import cache

from finpop.core.errors import FinpopError

_SHIFT = 0xF0000
_FORMULA = re.compile("([\U000f0020-\U000f007e]+)")
_ONLY_IN_FIGURES = "mathscr|mathbfit|mathdefault|mathregular|widebar|degree"  # LaTeX with amssymb lacks these
_NEVER_IN_A_FORMULA = re.compile(rf"[^ -~]|(?<!\\)[$%#&]|\^\^|\\\\|\\({_ONLY_IN_FIGURES})")


@cache
def _mistake_in(source: str) -> str:
    """Figures can set fewer commands than LaTeX, and none that reads or writes a file, so their parser is the judge."""
    if found := _NEVER_IN_A_FORMULA.search(source):
        return (
            f"a formula cannot hold {found[0]}; write it in LaTeX's commands, without dollar signs around it"
        )
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(f"${source}$")
    except ValueError as error:
        return f"this formula cannot be set: {str(error).splitlines()[-1].partition(': ')[2]}"
    return ""


def as_formula(source: str) -> str:
    """LaTeX's mathematics, as text that can be joined to any other."""
    source = " ".join(source.split())
    if mistake := _mistake_in(source):
        raise FinpopError(mistake)
    return "".join(chr(_SHIFT + ord(character)) for character in source)


def has_formula(text: str) -> bool:
    return not text.isascii() and bool(_FORMULA.search(text))


def typeset(text: str, words: Callable[[str], str], formula: Callable[[str], str]) -> str:
    """Each stretch of words, and each formula's source, through its own function."""
    parts = _FORMULA.split(text)
    for place, part in enumerate(parts):
        if place % 2:
            source = "".join(chr(ord(character) - _SHIFT) for character in part)
            # A user's data could hold such characters too, so a formula is checked again.
            parts[place] = "?" if _mistake_in(source) else formula(source)
        else:
            parts[place] = words(part)
    return "".join(parts)


def with_dollars(text: str) -> str:
    """For CSV files and the terminal, which cannot set a formula."""
    return typeset(text, str, "${}$".format) if has_formula(text) else text
