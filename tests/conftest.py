import signal

import pytest
from support.programs import need
from support.tmux import Tmux


def pytest_configure():
    """Under `nohup` or `&`, these are ignored, and the programs that tests start would inherit that.

    A handler that does nothing keeps this process as it was, and is reset to the default in a child.
    """
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture
def tmux(tmp_path):
    need("tmux")
    yield (server := Tmux(tmp_path))
    server("kill-server")
