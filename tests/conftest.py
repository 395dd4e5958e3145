import pytest
from support.programs import need
from support.tmux import Tmux


@pytest.fixture
def tmux(tmp_path):
    need("tmux")
    yield (server := Tmux(tmp_path))
    server("kill-server")
