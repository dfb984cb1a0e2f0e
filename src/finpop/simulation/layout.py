"""Where a study's results live."""

from dataclasses import dataclass
from pathlib import Path

PARQUET_STAGES = ("populations", "samples", "weights", "diagnostics", "truth", "estimates")


def batch_name(number: int) -> str:
    return f"batch-{number:04d}.parquet"


@dataclass(frozen=True)
class StudyFolder:
    path: Path

    def population(self, name: str) -> Path:
        return self.path / "populations" / f"{name}.parquet"

    def batch(self, stage: str, number: int) -> Path:
        """The file of a stage (samples, estimates, ...) for a batch, numbered from 1."""
        return self.path / stage / batch_name(number)

    @property
    def summary(self) -> Path:
        return self.path / "summary.csv"

    @property
    def findings(self) -> Path:
        return self.path / "findings.json"
