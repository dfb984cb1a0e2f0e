"""The report: one HTML page that holds everything it shows."""

import base64
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from finpop import __version__
from finpop.audit.cells import Z_LIMIT
from finpop.audit.findings import Findings, audit_rows
from finpop.audit.tally import tally
from finpop.core.files import read_json, write_text
from finpop.report.explanation import choices_text
from finpop.report.tables import footnotes, rebuilt_text
from finpop.study.exhibits import exhibit_label
from finpop.study.plan import AS_PRINTED

_EVIDENCE = {
    "original": "the paper's own data",
    "regenerated": "synthetic, from the paper's model",
}
_Z_EDGE, _Z_BINS = 6, 26  # half-unit bins from -6 to 6, and one for each side beyond


def _evidence(findings: Findings) -> str:
    def describe(source: Mapping[str, Any]) -> str:
        return _EVIDENCE.get(source["evidence"]) or (
            "a synthetic stand-in" if source["synthetic"] else "other real data"
        )

    return " and ".join(dict.fromkeys(map(describe, findings["populations"])))


def z_histogram(scores: Sequence[float]) -> list[dict[str, Any]]:
    """The count in each bin, and the count that a standard normal law would give. Bins close away from zero."""
    counts = [0] * _Z_BINS
    for z in scores:
        step = min(max(math.ceil(2 * abs(z)), 1), _Z_BINS // 2)
        counts[_Z_BINS // 2 + (step - 1 if z >= 0 else -step)] += 1
    edges = [-math.inf, *(half / 2 for half in range(-2 * _Z_EDGE, 2 * _Z_EDGE + 1)), math.inf]
    return [
        {
            "count": count,
            "expected": len(scores) * (math.erf(high / math.sqrt(2)) - math.erf(low / math.sqrt(2))) / 2,
            "differs": low >= Z_LIMIT or high <= -Z_LIMIT,
        }
        for count, low, high in zip(counts, edges, edges[1:], strict=False)
    ]


def _robustness(findings: Findings, own: Path | None, shipped: Mapping[str, Any]) -> dict[str, Any] | None:
    """This run's findings of the longer audit, or else the shipped ones, if they are of this very study."""
    if own:
        return read_json(own) | {"shipped": False}
    found = shipped.get(f"{findings['study']}/{findings['populations'][0]['evidence']}")
    return found | {"shipped": True} if found and found["substance"] == findings["substance"] else None


def _study(
    path: Path, captions: Mapping[str, str], robustness: Sequence[Path], shipped: Mapping[str, Any]
) -> dict[str, Any]:
    findings = read_json(path)
    readings = [AS_PRINTED, *findings["readings"]]
    scored = [row for row in audit_rows(findings) if not math.isnan(row["z"])]
    scores = {reading: [row["z"] for row in scored if row["reading"] == reading] for reading in readings}
    images = {name: (path.parent / "figures" / f"{name}.png").read_bytes() for name in captions}
    return findings | {
        "reading_names": readings,
        "evidence": _evidence(findings),
        "tallies": tally(findings),
        "robustness": _robustness(
            findings, next((own for own in robustness if own.parent == path.parent), None), shipped
        ),
        "histograms": {reading: z_histogram(values) for reading, values in scores.items() if values},
        "figures": [
            {"label": exhibit_label(name), "caption": caption, "png": base64.b64encode(images[name]).decode()}
            for name, caption in captions.items()
        ],
    }


def write_report(
    figures: Mapping[Path, Mapping[str, str]],
    seed: int,
    robustness: Sequence[Path],
    shipped: Mapping[str, Any],
    output: Path,
) -> None:
    """`figures` gives, for each study's findings, the captions of its figures by name."""
    studies = [_study(path, captions, robustness, shipped) for path, captions in figures.items()]
    papers: dict[str, list[dict[str, Any]]] = {}
    for study in studies:
        if study["paper"] and study["group"] == "default":
            papers.setdefault(study["paper"], []).append(study)
    environment = Environment(
        loader=PackageLoader("finpop.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "rebuilt": rebuilt_text,
        "footnotes": footnotes,
        "number": lambda value: (
            "n/a" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
        ),
        "words": lambda name: name.replace("_", " "),
        "choices": choices_text,
    }
    page = environment.get_template("report.html").render(
        studies=studies, papers=papers, seed=seed, version=__version__
    )
    write_text(output, page)
