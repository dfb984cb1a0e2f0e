"""Compiling LaTeX as an author would, and reading the result back."""

import re
import shutil
import subprocess

import pytest

HAS_LATEX = bool(shutil.which("pdflatex") and shutil.which("pdftotext"))
needs_latex = pytest.mark.skipif(not HAS_LATEX, reason="needs pdflatex and Poppler's tools")
A4 = r"\usepackage[a4paper, margin=2cm]{geometry}\usepackage{booktabs}"


def log_of(folder, body, preamble=A4):
    """It writes paper.pdf there."""
    text = f"\\documentclass[11pt]{{article}}{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
    (folder / "paper.tex").write_text(text)
    subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=folder, capture_output=True)
    return (folder / "paper.log").read_text(errors="replace")


def complaints(log):
    return re.findall(
        r"^!.*|^Overfull.*|.*Float too large.*|.*multiply defined.*|^Missing character.*", log, re.M
    )


def _output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def text_of(pdf):
    return " ".join(_output_of("pdftotext", "-layout", pdf, "-").split())


def fonts_of(pdf):
    return _output_of("pdffonts", pdf).splitlines()[2:]


def width_of(pdf):
    """In centimetres."""
    return float(re.search(r"Page size: +([\d.]+)", _output_of("pdfinfo", pdf))[1]) / 72 * 2.54
