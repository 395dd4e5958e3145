"""Who gets in over SSH, and as whom."""

import asyncio
import codecs
import stat
import time

import asyncssh
import pytest
from support.clients import identity, keys_file, run, ssh_command, ssh_connection
from support.programs import need
from support.servers import audited, refusals, serving


@pytest.fixture
def ada(tmp_path):
    return identity(tmp_path)


@pytest.fixture
async def ssh(tmp_path):
    """Runs OpenSSH against a server whose keys are in the file, or the folder, `keys`."""
    async with serving(tmp_path, ssh=0, authorized_keys=keys_file(tmp_path)) as server:

        async def ssh(who, line="whoami", *options, user="someone"):
            return await run([*ssh_command(server.addresses["ssh"], who, *options, user=user), line])

        ssh.address = server.addresses["ssh"]
        yield ssh


def user_of(result):
    assert result.stdout or "Permission denied" in result.stderr, result.stderr
    return result.stdout.partition(" peer=")[0].removeprefix("user=") or None


@pytest.mark.parametrize("kind", ["ssh-ed25519", "ecdsa-sha2-nistp256", "ssh-rsa"])
async def test_the_key_is_the_identity_whatever_name_is_claimed(ssh, tmp_path, kind):
    ada, bob = identity(tmp_path, kind=kind), identity(tmp_path, "bob")
    keys_file(tmp_path, bob.line, ada.line)
    assert user_of(await ssh(ada, user="bob")) == "ada"


async def test_a_key_with_no_comment_is_named_by_its_fingerprint(ssh, tmp_path, ada):
    keys_file(tmp_path, ada.line.removesuffix(" ada"))
    assert user_of(await ssh(ada)) == ada.key.get_fingerprint()


async def test_a_claimed_name_selects_no_history(ssh, tmp_path, ada):
    bob = identity(tmp_path, "bob")
    keys_file(tmp_path, ada.line, bob.line)
    await run(ssh_command(ssh.address, ada, "-tt", user="ada"), "private\rexit\r")
    assert (await ssh(ada, "history", user="other")).stdout == "history=private|exit.\n"
    assert (await ssh(bob, "history", user="ada")).stdout == "history=.\n"


async def test_keys_are_read_at_each_login(ssh, tmp_path, ada):
    assert user_of(await ssh(ada)) is None
    keys_file(tmp_path, ada.line)
    assert user_of(await ssh(ada)) == "ada"
    keys_file(tmp_path, "# " + ada.line)
    assert user_of(await ssh(ada)) is None
    (tmp_path / "keys").unlink()
    assert user_of(await ssh(ada)) is None


async def test_a_folder_has_a_file_for_each_user(ssh, tmp_path, ada):
    (tmp_path / "keys").unlink()
    (tmp_path / "keys").mkdir()
    (tmp_path / "keys/ann.pub").write_text(ada.line)
    (tmp_path / "keys/bob").write_text(identity(tmp_path, "bob").line)
    assert user_of(await ssh(ada, user="ann")) == "ann"
    for claimed in ("bob", "ada", "../ada.key.pub", str(tmp_path / "ada.key.pub"), "."):
        assert user_of(await ssh(ada, user=claimed)) is None


async def test_a_public_key_alone_is_no_proof(ssh, tmp_path, ada):
    keys_file(tmp_path, ada.line)
    [pair] = asyncssh.load_keypairs([identity(tmp_path, "eve").key])
    pair.public_data = pair.key_public_data = ada.key.public_data
    with pytest.raises(asyncssh.PermissionDenied):
        await ssh_connection(ssh.address, client_keys=[pair])
    assert await refusals(tmp_path) == [("key refused", "the signature is wrong, or of an outdated kind")]


async def test_a_server_with_keys_takes_no_password(ssh):
    with pytest.raises(asyncssh.PermissionDenied):
        await ssh_connection(ssh.address, password="")


@pytest.mark.parametrize(
    ("options", "admitted"),
    [
        ('from="127.0.0.1"', True),
        ('from="10.0.0.0/8,127.0.0.*"', True),
        ('from="10.0.0.0/8"', False),
        ('From="10.0.0.0/8"', False),
        ('from="*,!127.0.0.0/8"', False),
        ('from="localhost"', False),
        ('expiry-time="29990101"', True),
        ('expiry-time="202001011200Z"', False),
        ('expiry-time="20200101",expiry-time="29990101"', False),
        ('expiry-time="soon"', False),
        ('no-port-forwarding,no-X11-forwarding,permitopen="a:1"', True),
        ("verify-required", False),
        ('environment="ROLE=guest"', False),
        ("made-up", False),
        ("cert-authority", False),
    ],
)
async def test_an_option_is_enforced_or_its_line_is_refused(ssh, tmp_path, ada, options, admitted):
    keys_file(tmp_path, f"{options} {ada.line}")
    assert user_of(await ssh(ada)) == ("ada" if admitted else None)


async def test_a_refused_line_is_logged_once_and_spares_the_others(ssh, tmp_path, ada, caplog):
    keys_file(tmp_path, f"made-up {ada.line}", ada.line)
    assert [user_of(await ssh(ada)) for _ in range(2)] == ["ada", "ada"]
    assert caplog.text.count("line 1 is refused: made-up") == 1


@pytest.mark.parametrize(
    ("options", "has_pty"),
    [("no-pty", False), ("NO-PTY", False), ("restrict", False), ("restrict,pty", True)],
)
async def test_a_pty_can_be_forbidden(ssh, tmp_path, ada, options, has_pty):
    keys_file(tmp_path, f"{options} {ada.line}")
    assert ("PTY allocation request failed" not in (await ssh(ada, "x", "-tt")).stderr) == has_pty
    assert user_of(await ssh(ada)) == "ada"


@pytest.mark.parametrize("asked", [[], ["other"]])
@pytest.mark.parametrize(("forced", "line"), [(r"say \"a, b\"", 'say "a, b"'), ("", "")])
async def test_a_forced_command_is_all_that_runs(ssh, tmp_path, ada, asked, forced, line):
    keys_file(tmp_path, f'command="{forced}" {ada.line}')
    result = await run([*ssh_command(ssh.address, ada, "-T"), *asked], "typed\n")
    assert result.stdout == f"got '{line}'\n"


@pytest.mark.parametrize(
    ("terms", "listed", "claimed", "user"),
    [
        ("-n ann", "", "ann", "ann"),
        ("-n ann", "", "root", None),
        ("", "", "ann", None),
        ("-n ops", ',principals="ops"', "root", "ops"),
        ("-n ann", ',principals="ops"', "ann", None),
        ("", ',principals="ops"', "ops", None),
        ("-n ann -V 20200101:20200102", "", "ann", None),
        ("-n ann -V +1d:+2d", "", "ann", None),
        ("-n ann -h", "", "ann", None),
        ("-n ann -O source-address=127.0.0.0/8", "", "ann", "ann"),
        ("-n ann -O source-address=10.0.0.0/8", "", "ann", None),
        ("-n ann -O critical:unknown=1", "", "ann", None),
        ("-n ann -O verify-required", "", "ann", None),
        ("-n ann", ',from="10.0.0.0/8"', "ann", None),
    ],
)
async def test_certificates(ssh, tmp_path, ada, terms, listed, claimed, user):
    authority = identity(tmp_path, "authority")
    await run([need("ssh-keygen"), "-s", authority.file, "-I", "id", *terms.split(), ada.file], check=True)
    keys_file(tmp_path, f"cert-authority{listed} {authority.line}")
    assert user_of(await ssh(ada, user=claimed)) == user


async def test_a_certificate_needs_an_authority_and_its_own_terms_hold(ssh, tmp_path, ada):
    authority, terms = identity(tmp_path, "authority"), ["-O", "force-command=forced", "-O", "no-pty"]
    await run(
        [need("ssh-keygen"), "-s", authority.file, "-I", "id", "-n", "someone", *terms, ada.file], check=True
    )
    keys_file(tmp_path, authority.line)
    assert user_of(await ssh(ada)) is None
    keys_file(tmp_path, "cert-authority " + authority.line)
    assert (await ssh(ada)).stdout == "got 'forced'\n"
    assert "PTY allocation request failed" in (await ssh(ada, "x", "-tt")).stderr


async def test_a_short_rsa_key_is_refused(ssh, tmp_path, caplog):
    weak = identity(tmp_path, kind="ssh-rsa", key_size=1024)
    keys_file(tmp_path, weak.line)
    assert user_of(await ssh(weak)) is None
    assert "too weak" in caplog.text


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.rstrip().encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", " \t\n\n  ").encode(),
        lambda text: text.replace(" ", "\t").encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: b"".join(codecs.BOM_UTF8 + line.encode() for line in text.splitlines(keepends=True)),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
    ],
)
async def test_a_keys_file_as_people_save_it(ssh, tmp_path, ada, save, caplog):
    caplog.clear()
    (tmp_path / "keys").write_bytes(save(f"# the team\nno-pty {ada.line.removesuffix('ada')}zoë\n"))
    assert user_of(await ssh(ada)) == "zoë"
    assert not caplog.records


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda key: key.export_private_key(), "this is a private key"),
        (lambda key: key.export_public_key("rfc4716"), "ssh-keygen -i"),
        (lambda key: key.export_public_key()[:50] + b"\n" + key.export_public_key()[50:], "cut short"),
    ],
)
async def test_the_wrong_kind_of_file_is_named(ssh, tmp_path, ada, caplog, content, cause):
    (tmp_path / "keys").write_bytes(content(ada.key))
    assert user_of(await ssh(ada)) is None
    assert cause in caplog.text


async def test_endless_key_offers_are_cut_off(ssh, tmp_path):
    keys = [asyncssh.generate_private_key("ssh-ed25519") for _ in range(40)]
    with pytest.raises((asyncssh.ConnectionLost, ConnectionError)):
        await ssh_connection(ssh.address, client_keys=keys)
    assert await refusals(tmp_path) == [("too many keys", None)]


async def test_a_key_that_expires_keeps_out_the_next_login(ssh, tmp_path, ada, monkeypatch):
    keys_file(
        tmp_path, f'expiry-time="{time.strftime("%Y%m%d%H%M", time.gmtime(time.time() + 3600))}Z" {ada.line}'
    )
    assert user_of(await ssh(ada)) == "ada"
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + 3600)
    assert user_of(await ssh(ada)) is None
    assert await refusals(tmp_path) == [("key refused", "the key has expired")]
    assert audited(tmp_path, "refusal")[0]["fingerprint"] == ada.key.get_fingerprint()


async def test_the_host_key_is_made_once_and_all_state_is_private(tmp_path, ada):
    presented = []
    for _ in range(2):
        async with (
            serving(tmp_path, ssh=0, authorized_keys=keys_file(tmp_path, ada.line)) as server,
            ssh_connection(server.addresses["ssh"], ada) as connection,
        ):
            presented.append(connection.get_server_host_key())
            await asyncio.wait_for(connection.run(input="exit\r", term_type="xterm"), 30)
            files = [tmp_path / "audit", tmp_path / "state", *(tmp_path / "state").iterdir()]
            assert {file.name for file in files} >= {"history.db", "ssh_host_ed25519_key"}
            assert [file for file in files if stat.S_IMODE(file.stat().st_mode) & 0o077] == []
    assert presented[0] == presented[1]
