"""A server does not start on a library that would no longer call its checks."""

import pytest
from asyncssh import SSHServerChannel, SSHServerConnection
from support.servers import serving
from telnetlib3.stream_writer import TelnetWriter


@pytest.mark.parametrize(
    ("protocol", "owner", "hook"),
    [
        ("ssh", SSHServerConnection, "validate_public_key"),
        ("ssh", SSHServerChannel, "_process_env_request"),
        ("telnet", TelnetWriter, "handle_subnegotiation"),
    ],
)
async def test_a_missing_hook_stops_the_start_and_is_named(tmp_path, monkeypatch, protocol, owner, hook):
    monkeypatch.delattr(owner, hook)
    with pytest.raises(ValueError, match=rf"^(asyncssh|telnetlib3) [\d.]+ has no {owner.__name__}\.{hook},"):
        async with serving(tmp_path, **{protocol: 0}):
            pass
