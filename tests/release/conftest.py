import shutil
from pathlib import Path

import pytest

from release.usage import RELEASES

HERE = Path(__file__).parent


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """A working folder with the invented frame and the study files."""
    monkeypatch.chdir(shutil.copytree(HERE / "inputs", tmp_path / "work"))
    return Path.cwd()


@pytest.fixture(params=RELEASES)
def release(request):
    """The folder of what `record.py` stored for a release."""
    return HERE / request.param
