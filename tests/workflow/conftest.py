import pytest


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """The file in which the strategies of `counted` note their calls."""
    monkeypatch.setenv("CALLS", str(tmp_path / "calls.txt"))
    (tmp_path / "calls.txt").touch()
    return tmp_path / "calls.txt"
