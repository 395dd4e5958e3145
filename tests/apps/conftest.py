import pytest


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    """Wrapped programs keep histories of their own, and read rc files."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    for name in ("ENV", "PYTHONSTARTUP", "INPUTRC", "SQLITE_HISTORY", "XDG_CONFIG_HOME"):
        monkeypatch.delenv(name, raising=False)
