"""The workflow's configuration: config/config.yaml with `--config` laid over it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from finpop.core.arrays import Count, Seed
from finpop.core.errors import FinpopError
from finpop.core.home import snakefile_for
from finpop.core.limits import Replicates
from finpop.core.strict import Strict
from finpop.r_bridge.installation import use_rscript
from finpop.study.checking import check
from finpop.study.study_file import near
from finpop.verification.staleness import configured_in

_PLACE = "config/config.yaml or --config"


@dataclass(frozen=True)
class Settings(Strict):
    seed: Seed = 1
    replicates: Replicates | dict[str, Replicates] | None = None
    batch_size: Count | None = None
    results: str = "results"
    originals: str = "resources/originals"
    rscript: str | None = None
    studies: list[str] | str = field(default_factory=list)
    extra: dict[str, Any] = field(default_factory=dict)

    def replicates_of(self, study: str) -> int | None:
        return self.replicates.get(study) if isinstance(self.replicates, dict) else self.replicates

    @property
    def results_folder(self) -> Path:
        """Snakemake would not match an output that starts with "./"."""
        folder = Path(self.results).expanduser()
        return Path.cwd() if folder == Path() else folder

    @property
    def originals_folder(self) -> Path:
        return Path(self.originals).expanduser()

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


def settings_of(config: Mapping[str, Any], base: Path, *, shared: bool = False) -> Settings:
    """The given settings over those of the workflow in `base`.

    A configuration that is `shared` with another workflow may hold that one's keys, but none that looks misspelt.
    """
    known = list(Settings.__dataclass_fields__)
    if shared:
        config = {
            key: value for key, value in config.items() if get_close_matches(str(key), known, cutoff=0.8)
        }
    file = base / "config" / "config.yaml"
    settings = read_settings({**(configured_in(file) if file.is_file() else {}), **config})
    use_rscript(settings.rscript)
    return settings


def settings_taken_from(files: Sequence[Path], settings: Settings) -> dict[str, dict[str, Any]]:
    """By configuration file, the settings behind the results that it gave. A later file overrides an earlier one."""
    contents = {str(near(file)): configured_in(file) for file in files if file.is_file()}
    taken: dict[str, dict[str, Any]] = {}
    for key in ("seed", "replicates", "batch_size", "originals", "extra"):
        for file, content in reversed(contents.items()):
            if content.get(key, getattr(Settings(), key)) == getattr(settings, key):
                taken.setdefault(file, {})[key] = content.get(key)
            if key in content:
                break
    return taken


def settings_here() -> tuple[Settings, Path]:
    """The settings that `finpop run` would start from in the working folder, and its Snakefile's folder."""
    base = snakefile_for(Path()).parent
    return settings_of({}, base), base
