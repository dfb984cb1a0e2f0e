"""One spelling for texts and column names that look the same."""

import re
import unicodedata
from functools import lru_cache

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a"))
_AFTER_LETTER = re.compile(r"(?<=[^\W\d])(?:[\s.,;:'\u2019_]|-(?=\s*\w))+")


@lru_cache(maxsize=1000)
def tidy(text: str) -> str:
    """One spelling for text that looks the same, without the apostrophe that guards a formula."""
    plain = unicodedata.normalize(
        "NFC", text.translate(_INVISIBLE).replace("\N{NO-BREAK SPACE}", " ")
    ).strip()
    return plain[1:] if plain.startswith(("'=", "'+", "'-", "'@", "''")) else plain


def folded(name: object) -> str:
    return re.sub(r"[\s_]+", "_", tidy(str(name)).casefold())


def bare(text: str) -> str:
    """What is left of a name without its letter case, its width, and the spaces and punctuation after its letters."""
    return _AFTER_LETTER.sub("", unicodedata.normalize("NFKC", text).casefold())
