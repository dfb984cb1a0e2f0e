"""deposit.json: what a deposit holds, and how its results were made."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from finpop.core.errors import FinpopError

DESCRIPTION = "deposit.json"
DEPOSIT_FORMAT = 1
EXPECTED = "expected"  # the folder of the deposited summaries and verdicts


@dataclass(frozen=True)
class Deposit:
    settings: dict[str, Any]  # as for `finpop run`
    samples: dict[str, dict[str, str]]  # by study, a digest of each set of its samples
    files: dict[str, str]  # the digest of each
    withheld: dict[str, str]  # the same, for data that the deposit lacks
    software: dict[str, str]  # the versions of finpop, Python, R and their packages, and the system
    seconds: float  # of all the jobs together

    def as_json(self) -> str:
        return json.dumps({"format": DEPOSIT_FORMAT, **asdict(self)}, indent=1, ensure_ascii=False) + "\n"

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            content = json.loads(path.read_bytes())
            if (version := content.pop("format")) <= DEPOSIT_FORMAT:
                return cls(**content)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise FinpopError(f"{path} is missing or damaged; unpack the deposit again") from None
        raise FinpopError(f"{path} has format version {version}; use the finpop that came with the deposit")
