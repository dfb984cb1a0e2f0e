"""`finpop run --until-decided`: the workflow again and again, with more replicates for the studies that need them."""

import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from finpop.audit.deciding import default_cap, next_count
from finpop.audit.findings import Findings, read_findings
from finpop.core.home import snakefile_for
from finpop.pipeline.messages import NOTE_MARK
from finpop.pipeline.settings import Settings, settings_of
from finpop.pipeline.studies import study_files
from finpop.simulation.folder import StudyFolder


def _stored(settings: Settings, base: Path) -> dict[str, Findings]:
    """The findings that the results folder has of the chosen studies."""
    files, chosen = study_files(base, settings.chosen)
    stored = {}
    for name in files:
        path = StudyFolder(settings.results_folder / name).findings
        if path.is_file():
            findings = read_findings(path)
            if name in chosen or findings["group"] in (chosen or ["default"]):
                stored[name] = findings
    return stored


def _earlier_counts(settings: Settings, base: Path, cap: int | None) -> dict[str, int]:
    """Those of a longer run that is already there, so that none of its batches is thrown away."""
    if settings.replicates is not None:
        return {}
    return {
        name: findings["replicates"]
        for name, findings in _stored(settings, base).items()
        if findings.get("seed") == settings.seed
        and findings["full_replicates"] < findings["replicates"] <= (cap or default_cap(findings))
    }


def _how_it_ended(studies: Mapping[str, Findings], cap: int | None) -> Iterator[str]:
    for name, findings in studies.items():
        limit = cap or default_cap(findings)
        yield (
            f"{name}: {findings['replicates']:,} replicates. "
            f"Nothing that is still open could be decided within the cap of {limit:,}."
        )


def run_until_decided(
    run: Callable[[Mapping[str, Any]], list[str]], config: Mapping[str, Any], cap: int | None
) -> list[str]:
    """`run` takes a configuration, and gives the closing lines. Without a `cap`, each study has its own."""
    base = snakefile_for(Path()).parent
    settings = settings_of(config, base)
    counts = _earlier_counts(settings, base, cap)
    notes: dict[str, None] = {}  # of every round
    while True:
        lines = run({**config, "replicates": counts} if counts else config)
        notes |= dict.fromkeys(line for line in lines if line.startswith(NOTE_MARK))
        studies = _stored(settings, base)
        counts = {name: next_count(findings, cap) for name, findings in studies.items()}
        more = [
            f"{name} to {count:,}" for name, count in counts.items() if count > studies[name]["replicates"]
        ]
        if not more:
            return [*lines, *(note for note in notes if note not in lines), *_how_it_ended(studies, cap)]
        print(f"Adding replicates: {', '.join(more)}.", file=sys.stderr, flush=True)
