"""Papers' own data that cannot be shipped: where each file is published, and its checksum."""

from pathlib import Path
from typing import NamedTuple

DEFAULT_FOLDER = Path("resources/originals")


class Original(NamedTuple):
    address: str
    sha256: str


ORIGINALS = {
    "lungcap.rda": Original(
        "https://raw.githubusercontent.com/cran/GLMsData/adf13787011fc2603433c97edc40940a7408b48e/data/lungcap.rda",
        "be8f4896b7b023655d19737cac81415fa89bb9c4d638d46cd1b8a350a872520b",
    ),
}
