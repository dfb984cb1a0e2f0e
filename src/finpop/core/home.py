"""Where the workflow's own files are."""

from pathlib import Path


def workflow_home() -> Path:
    """The folder of the Snakefile: inside an installed package, or the top of a checkout."""
    package = Path(__file__).parent.parent
    packaged = package / "_workflow"
    return packaged if packaged.is_dir() else package.parent.parent
