"""Making any text stand as text in Markdown and LaTeX."""

import re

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
    **{character: "\\" + character for character in "&%$#_{}"},
}
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in one_line(text))


def markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|#~$!]", r"\\\g<0>", one_line(text))
    return "".join(_ENTITIES.get(character, character) for character in escaped)
