"""How much room a text takes in LaTeX's usual font. Each estimate errs on the large side."""

import math
import unicodedata

from finpop.core.typeset import typeset
from finpop.report.markup import formula_in_letters

_BY_WIDTH = {
    0.28: "il.,:;'!|[]",
    0.34: " jf-",
    0.4: "()rtsI",
    0.5: "0123456789acegoz/",
    0.84: "mw%&+=<>@#",
    1.03: "MW",
}
_EMS = {character: width for width, characters in _BY_WIDTH.items() for character in characters}
_OTHER_SCRIPT = 5  # such a letter is given by its code


def _ems_of(character: str) -> float:
    if character in _EMS:
        return _EMS[character]
    if not character.isascii():
        is_known = unicodedata.name(character, "").startswith(("LATIN", "GREEK")) or not character.isalpha()
        return 0.9 if is_known else _OTHER_SCRIPT
    return 0.79 if character.isupper() else 0.56


def ems(text: str) -> float:
    return sum(map(_ems_of, typeset(text, str, lambda source: f" {formula_in_letters(source)} ")))


def longest_word(text: str) -> float:
    return max(map(ems, text.split()), default=0)


def lines_of(text: str, width: float) -> int:
    """When it is wrapped to this many ems."""
    lines, used = 1, -_EMS[" "]
    for word in map(ems, text.split()):
        used += _EMS[" "] + word
        if used > width:
            lines, used = lines + math.ceil(word / width), min(word, width)
    return lines
