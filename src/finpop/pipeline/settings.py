"""The workflow's configuration: config/config.yaml with `--config` laid over it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from finpop.core.arrays import Count, WholeNumber
from finpop.core.errors import FinpopError
from finpop.core.strict import Strict
from finpop.study.checking import check

_PLACE = "config/config.yaml or --config"


@dataclass(frozen=True)
class Settings(Strict):
    seed: WholeNumber = 1
    replicates: Count | None = None
    batch_size: Count | None = None
    results: str = "results"
    originals: str = "resources/originals"
    studies: list[str] | str = field(default_factory=list)
    extra: dict[str, Any] = field(default_factory=dict)

    @property
    def results_folder(self) -> Path:
        return Path(self.results).expanduser()

    @property
    def chosen(self) -> list[str]:
        """The names or files under `studies`, which may be one string with commas."""
        if isinstance(self.studies, list):
            return self.studies
        return (
            [self.studies] if Path(self.studies).is_file() else [s.strip() for s in self.studies.split(",")]
        )


def read_settings(config: Mapping[str, Any]) -> Settings:
    settings = check(Settings, dict(config), lambda keys: f"{_PLACE}: {'.'.join(keys)}")
    if set("{}") & set(settings.results):
        raise FinpopError(
            f"{_PLACE}: results: Snakemake reads braces as wildcards; choose a name without them"
        )
    return settings
