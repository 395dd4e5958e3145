"""Permissions by user, and `kick`."""

import pytest
from support.clients import identity, keys_file, run, ssh_command, ssh_window
from support.servers import serving
from support.windows import shows

import rlserver


@pytest.mark.parametrize("in_file", [False, True])
async def test_each_user_has_their_own_permissions_and_everyones(tmp_path, in_file):
    async def app(session):
        session.print(*filter(session.allows, ("files", "commands", "eval")))

    ada, bob, config = identity(tmp_path), identity(tmp_path, "bob"), tmp_path / "settings.toml"
    config.write_text('[allow]\nada = ["eval"]\n"*" = ["files"]\n')
    allow = {"config": config} if in_file else {"allow": {"ada": ["eval"], "*": ["files"]}}
    keys = keys_file(tmp_path, ada.line, bob.line)
    async with serving(tmp_path, app, ssh=0, authorized_keys=keys, **allow) as server:
        assert (await run(ssh_command(server.addresses["ssh"], ada))).stdout == "files eval\n"
        assert (await run(ssh_command(server.addresses["ssh"], bob, user="ada"))).stdout == "files\n"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('ada = ["evil"]', "for the user ada: 'evil' is not one of"),
        ("ada.lovelace = []", "put quotes around"),
    ],
)
async def test_a_mistake_in_the_table_is_named(tmp_path, table, cause):
    (tmp_path / "settings.toml").write_text(f"[allow]\n{table}\n")
    with pytest.raises(ValueError, match=cause):
        async with serving(tmp_path, config=tmp_path / "settings.toml"):
            pass


async def test_an_administrator_can_kick_and_an_operator_cannot(tmp_path):
    ada, bob = identity(tmp_path), identity(tmp_path, "bob")
    settings = {"authorized_keys": keys_file(tmp_path, ada.line, bob.line), "allow": {"ada": "eval"}}
    async with (
        serving(tmp_path, rlserver.Console(), ssh=0, **settings) as server,
        ssh_window(tmp_path, address := server.addresses["ssh"], bob) as terminal,
    ):
        await shows(terminal, ">")
        assert (await run([*ssh_command(address, ada), "kick bob"])).stdout == "Ended 1 session of bob.\n"
        assert await terminal.wait_closed() == 129
        assert "Your session was ended by ada." in terminal.text
        absent = await run([*ssh_command(address, ada), "kick bob"])
        assert (absent.returncode, absent.stderr) == (1, "kick: bob has no remote session here\n")
        assert (await run([*ssh_command(address, bob), "kick ada"])).returncode == 126
