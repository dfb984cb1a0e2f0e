"""Where a study's results live. The stages read and write only through this, so they also run in memory."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from finpop.core.arrays import Array
from finpop.core.files import whole, write_text
from finpop.core.memo import Memo
from finpop.core.population import Population, Provenance
from finpop.simulation import store

PARQUET_STAGES = ("populations", "samples", "weights", "diagnostics", "truth", "estimates")


@dataclass(frozen=True)
class Earlier:
    """The last output of a job, or that of its counterpart in a study that this one extends."""

    path: Path
    users_files_changed: bool  # whether anything that users' functions loaded for it has changed


@dataclass(frozen=True)
class Making:
    """What a job of the workflow knows of itself."""

    stamp: Mapping[str, Any]  # goes into each Parquet file
    code: Mapping[str, str]  # the digest of the code behind each method, and behind the stages under ""
    earlier: Sequence[Earlier] = ()  # it may take from these the parts that still hold
    ready_made: Sequence[Path] = ()  # its very outputs, if a study that this one extends has them


@dataclass(frozen=True)
class StudyFolder:
    path: Path = field(repr=False)
    making: Making | None = field(default=None, repr=False)

    @property
    def populations(self) -> Path:
        return self.path / "populations"

    def batch(self, stage: str, number: int) -> Path:
        """The file of a stage (samples, estimates, ...) for a batch, numbered from 1."""
        return self.path / stage / f"batch-{number:04d}.parquet"

    def batches(self, stage: str) -> list[Path]:
        """The files of a stage that are there, in order."""
        files = (self.path / stage).glob("batch-*.parquet")
        numbers = (path.stem.removeprefix("batch-") for path in files)
        return [
            self.batch(stage, number) for number in sorted(int(text) for text in numbers if text.isdigit())
        ]

    @property
    def summary(self) -> Path:
        return self.path / "summary.csv"

    @property
    def findings(self) -> Path:
        return self.path / "findings.json"

    @property
    def audit(self) -> Path:
        return self.path / "audit.csv"

    @property
    def claims(self) -> Path:
        return self.path / "claims.csv"

    @property
    def table_verdicts(self) -> Path:
        return self.path / "table_verdicts.csv"

    @property
    def referee_page(self) -> Path:
        return self.path / "referee.html"

    @property
    def robustness(self) -> Path:
        return self.path / "robustness.json"

    def batch_csv(self, place: str, number: int) -> Path:
        """A batch's file that passes between finpop and a user's rule, in a folder such as external_samples."""
        return self.path / place / f"batch-{number:04d}.csv"

    def external_ledger(self, strategy: str, number: int) -> Path:
        """Which samples each version of an external file was pooled with. It outlasts the batch."""
        return self.path / ".made" / "external" / f"{strategy}-{number:04d}.json"

    def write(self, path: Path, sections: store.Sections, *, seed: int, about: object) -> None:
        store.write(path, sections, seed=seed, about=about, made=self.making.stamp if self.making else None)

    def open(self, path: Path) -> store.Stored:
        return store.Reader(path)

    def write_text(self, path: Path, text: str) -> None:
        write_text(path, text)

    def read_text(self, path: Path) -> str:
        return path.read_bytes().decode()

    def write_populations(
        self, path: Path, populations: Iterable[tuple[str, Population]], *, seed: int
    ) -> None:
        with whole(path) as scratch:
            for name, population in populations:
                about: dict[str, Any] = {
                    "provenance": asdict(population.provenance),
                    "relevant": population.relevant,
                }
                about |= {"unusable": population.unusable} if population.unusable else {}
                about |= {"orders": population.orders} if population.orders else {}
                self.write(
                    scratch / f"{name}.parquet", [("units", population.columns)], seed=seed, about=about
                )

    def provenance(self, path: Path, name: str) -> Provenance:
        return Provenance(**self.open(path / f"{name}.parquet").about["provenance"])

    def population(self, path: Path, name: str) -> Population:
        stored = self.open(path / f"{name}.parquet")
        provenance = Provenance(**stored.about["provenance"])
        relevant = stored.about["relevant"]
        return Population(
            stored.read("units"),
            provenance,
            None if relevant is None else tuple(relevant),
            unusable=stored.about.get("unusable", {}),
            orders=stored.about.get("orders", {}),
        )


@dataclass
class _Held:
    tables: dict[str, pa.Table]
    about: Any

    def read(self, section: str, columns: Sequence[str] | None = None) -> dict[str, Array]:
        table = self.tables[section]
        return store.as_arrays(table if columns is None else table.select(columns))

    def whole(self) -> pa.Table:
        return pa.concat_tables(self.tables.values())


@dataclass(frozen=True)
class MemoryFolder(StudyFolder):
    """Touches no file. Its paths are only names."""

    path: Path = Path()
    _held: dict[Path, Any] = field(default_factory=dict, repr=False)

    def batches(self, stage: str) -> list[Path]:
        return [path for path in self._held if path.parent == self.path / stage]

    def write(self, path: Path, sections: store.Sections, *, seed: int, about: object) -> None:
        self._held[path] = _Held({name: store.as_table(columns) for name, columns in sections}, about)

    def open(self, path: Path) -> store.Stored:
        return self._held[path]

    def remove(self, path: Path) -> None:
        del self._held[path]

    def write_text(self, path: Path, text: str) -> None:
        self._held[path] = text

    def read_text(self, path: Path) -> str:
        return self._held[path]

    def write_populations(
        self, path: Path, populations: Iterable[tuple[str, Population]], *, seed: int
    ) -> None:
        self._held[path] = dict(populations)

    def provenance(self, path: Path, name: str) -> Provenance:
        return self._held[path][name].provenance

    def population(self, path: Path, name: str) -> Population:
        """With a memo of its own, as from a file, so that what a stage works out is freed when it ends."""
        return replace(self._held[path][name], memo=Memo())
