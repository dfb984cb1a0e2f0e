"""`make check` in an unpacked deposit: rebuild its results, compare them, and give one verdict."""

import platform
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import finpop
from finpop.core.errors import FinpopError, some
from finpop.core.files import read_csv, write_text
from finpop.core.limits import TOLERANCE
from finpop.pipeline.launch import run_workflow
from finpop.projects.description import DESCRIPTION, EXPECTED, Deposit
from finpop.projects.installing import filled
from finpop.verification.comparison import TABLES, compare_tables
from finpop.verification.records import Digests
from finpop.verification.software import version_now
from finpop.verification.stored import sample_digests

PAGE = "check.html"


@dataclass
class Rebuild:
    deposit: Deposit
    changed: list[str] = field(default_factory=list)  # what is wrong with the deposit's own files
    lacking: list[str] = field(default_factory=list)  # the withheld data that is not here
    failure: str = ""  # of the run
    differences: dict[str, list[str]] = field(default_factory=dict)  # by each study that was rebuilt
    seconds: float = 0

    @property
    def _results(self) -> Path:
        return Path(self.deposit.settings["results"])

    def check_files(self) -> None:
        digests = Digests()
        for name, then in (self.deposit.files | self.deposit.withheld).items():
            now = digests(Path(name))
            if now is None and name in self.deposit.withheld:
                self.lacking.append(name)
            elif now != then:
                self.changed.append(
                    f"{name} {'is missing' if now is None else 'is not the file that was deposited'}"
                )

    def _compare(self, study: str) -> Iterator[str]:
        if sample_digests(self._results / study) != self.deposit.samples[study]:
            yield f"{study}: the samples are other ones"
        for difference in compare_tables(self._results / study, Path(EXPECTED, study), TOLERANCE):
            yield f"{difference.text} (the rebuilt {difference.stage}.csv against the deposited one)"

    def run(self) -> None:
        start = time.monotonic()
        try:
            run_workflow(Path(), self.deposit.settings)
        except FinpopError as error:
            self.failure = str(error)
        else:
            self.differences = {study: list(self._compare(study)) for study in self.deposit.samples}
        self.seconds = time.monotonic() - start

    def software(self) -> list[tuple[str, str, str]]:
        """Each part, with its version in the deposit and here."""
        here = {
            "finpop": finpop.__version__,
            "Python": platform.python_version(),
            "System": platform.platform(),
        }
        return [
            (name, then, here.get(name) or version_now(name) or "not installed")
            for name, then in self.deposit.software.items()
        ]

    def rows_compared(self, study: str) -> dict[str, int]:
        return {stage: len(read_csv(self._results / study / f"{stage}.csv")) for stage in TABLES}

    @property
    def has_passed(self) -> bool:
        return not (self.changed or self.lacking or self.failure or any(self.differences.values()))

    @property
    def verdict(self) -> str:
        if self.has_passed:
            return "PASSED: the results were rebuilt, and are the same as those in the deposit."
        changed = f" {some(self.changed, limit=3)}." if self.changed else ""
        if self.lacking:
            advice = "Get it from the authors, and put it there."
            return f"NOT CHECKED: the deposit withholds {some(self.lacking)}. {advice}{changed}"
        if self.failure:
            return f"FAILED: the results could not be rebuilt.{changed} The run stopped with: {self.failure}"
        if first := next((text for texts in self.differences.values() for text in texts), None):
            others = [
                f"{name} {now} in place of {then}"
                for name, then, now in self.software()
                if now != then and name != "System"
            ]
            software = (
                f" A possible cause is other software: {some(others)}." if others and not changed else ""
            )
            return f"FAILED: the results differ.{changed}{software} The first difference is in {first}."
        return f"FAILED: the results are the same, but the deposit has been changed.{changed}"


def main() -> int:
    try:
        rebuild = Rebuild(Deposit.read(Path(DESCRIPTION)))
    except FinpopError as error:
        print(f"FAILED: {error}.")
        return 1
    rebuild.check_files()
    if not rebuild.lacking:
        rebuild.run()
    write_text(Path(PAGE), filled("check.html", rebuild=rebuild, tolerance=TOLERANCE))
    print(f"{PAGE} says what was rebuilt, with which software, and what differs.\n{rebuild.verdict}")
    return int(not rebuild.has_passed)


if __name__ == "__main__":
    sys.exit(main())
