"""Making any text stand as text in LaTeX, Markdown, HTML and figures, and setting the formulas within it."""

import html
import re
import unicodedata
from itertools import groupby

from finpop.core.typeset import has_formula, typeset

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a line's end, LaTeX would read these as arguments of the line break.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\`{}",
    '"': "''",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{DEGREE SIGN}": r"$^\circ$",
    **{character: "\\" + character for character in "&%$#_{}"},
}
_OPENING_QUOTE = re.compile(r'(?<![^\s(])"(?=\S)')
# The other characters that pdflatex can set without a package: most Latin and Greek letters, and the common signs.
_SETTABLE = re.compile(
    "(?![«»ÐÞðþĄąĐđĘęĮįŉŊŋŲų])[\u00a1-\u017e\u0391-\u03a1\u03a3-\u03ce]"
    "|[\u2010\u2012-\u2015\u2018\u2019\u201c\u201d\u2020-\u2022\u2026\u2030\u2032\u20ac\u2122\u2190-\u2195]"
    "|[ϑϕϵ⇒⇔∀∂∃∆∈∉∏∑∓√∝∞∩∫≈≠≡≤≥≪≫⊂⊆\N{MINUS SIGN}\N{TILDE OPERATOR}\N{UNION}]"
)
_RAISED_OR_LOWERED = {"<super>": "textsuperscript", "<sub>": "textsubscript"}
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# Where a page cannot hold MathML.
_ONLY_TEXT = re.compile(r"(<svg.*?</svg>|<title>.*?</title>|<[^>]*>)", re.DOTALL)


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() or has_formula(c) else " " for c in text).split())


def _latex_character(character: str) -> str:
    if character.isascii() or character in _LATEX:
        return _LATEX.get(character, character)
    if _SETTABLE.match(character):
        from pylatexenc.latexencode import unicode_to_latex

        return f"{{{unicode_to_latex(character, replacement_latex_protection='none')}}}"
    # Such as an ogonek, which is dropped, or a ligature, which is taken apart.
    parts = "".join(
        part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part)
    )
    return (
        "".join(map(_latex_character, parts)) if parts != character else f"{{[}}U+{ord(character):04X}{{]}}"
    )


def _position(character: str) -> str:
    return _RAISED_OR_LOWERED.get(unicodedata.decomposition(character).partition(" ")[0], "")


def _latex_words(text: str) -> str:
    text = unicodedata.normalize("NFC", _OPENING_QUOTE.sub("“", text))
    parts = []
    for command, run in groupby(text, _position):
        characters = unicodedata.normalize("NFKC" if command else "NFC", "".join(run))
        part = "".join(map(_latex_character, characters))
        parts.append(f"\\{command}{{{part}}}" if command else part)
    return "".join(parts)


def latex(text: str) -> str:
    """It compiles under pdflatex without any package. A letter of another script is given by its code."""
    return typeset(one_line(text), _latex_words, "${}$".format)


def _markdown_words(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|#~$!]", r"\\\g<0>", text)
    return "".join(_ENTITIES.get(character, character) for character in escaped)


def _without_html(source: str) -> str:
    return source.replace("<", r"\lt ").replace(">", r"\gt ")


def markdown(text: str) -> str:
    def formula(source: str) -> str:
        return "${}$".format(re.sub(r"(?<!\\)\|", r"\\vert ", _without_html(source)).strip())

    return typeset(one_line(text), _markdown_words, formula)


def for_a_figure(text: str) -> str:
    """For matplotlib, where it reads what stands between dollar signs as mathematics."""
    return typeset(text, lambda words: words.replace("$", r"\$"), "${}$".format)


def formula_in_letters(source: str) -> str:
    from pylatexenc.latex2text import LatexNodes2Text

    return LatexNodes2Text().latex_to_text(source)


def with_mathml(page: str) -> str:
    """A finished HTML page, with its formulas as a browser sets them without a script."""
    if not has_formula(page):
        return page
    from latex2mathml.converter import convert

    parts = _ONLY_TEXT.split(page)
    for place, part in enumerate(parts):
        if place % 2:
            parts[place] = typeset(part, str, lambda source: html.escape(formula_in_letters(source)))
        else:
            parts[place] = typeset(part, str, lambda source: convert(_without_html(source)))
    return "".join(parts)
