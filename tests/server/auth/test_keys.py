"""Who gets in over SSH, and as whom."""

import asyncio
import codecs
import socket
import stat
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import asyncssh
import pytest
from support.clients import identity, keys_file, run, ssh_command, ssh_connection
from support.eventually import eventually
from support.programs import need
from support.servers import audited, refusals, run_cli, serving

from rlserver.server.auth.authorized_keys import AuthorizedKeys
from rlserver.server.auth.key_files import is_copy


@pytest.fixture
def ada(tmp_path):
    return identity(tmp_path)


@pytest.fixture
async def ssh(tmp_path):
    """Runs OpenSSH against a server whose keys are in the file, or the folder, `keys`."""
    async with serving(tmp_path, ssh=0, authorized_keys=keys_file(tmp_path)) as server:

        async def ssh(who, line="whoami", *options, user="someone"):
            return await run([*ssh_command(server.addresses["ssh"], who, *options, user=user), line])

        ssh.address, ssh.reload = server.addresses["ssh"], server.reload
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


@pytest.fixture
def folder(ssh, tmp_path):
    (tmp_path / "keys").unlink()
    (tmp_path / "keys").mkdir()
    return tmp_path / "keys"


async def test_a_key_removed_with_sed_does_not_get_in_through_the_backup(ssh, folder, ada):
    for name in ("ada", "ada.lovelace"):
        (folder / name).write_text(ada.line + "\n")
    await run(["sed", "-i.bak", "/ada$/d", folder / "ada"], check=True)
    users = [user_of(await ssh(ada, user=name)) for name in ("ada", "ada.bak", "ada.lovelace")]
    assert users == [None, None, "ada.lovelace"]


def test_which_names_mark_a_copy():
    copies = (
        "ada~ #ada# ada.BAK ada.bak2 ada.bak.pub ada.pub.bak ada.pub.1 ada.orig ada.old ada.disabled ada.off"
    )
    copies += " ada_disabled ada.dpkg-old ada.rpmsave ada.swp ada.save.1 ada.2031-01-31 ada.1 ada-e ada_old"
    copies += " ada_backup ada-20310131 adabak"
    assert [name for name in [*copies.split(), "ada copy.pub", "ada (1)"] if not is_copy(name, ["ada"])] == []
    users = "ada ada.pub ada.lovelace ada.baker ada.newton ada.olds db-backup ci.2 ada@example.org old ada2"
    assert [name for name in users.split() if is_copy(name, ["ada"])] == []


async def test_both_of_a_users_files_count(ssh, folder, ada, tmp_path):
    laptop = identity(tmp_path, "laptop")
    (folder / "ada").write_text(ada.line)
    (folder / "ada.pub").write_text(laptop.line)
    assert [user_of(await ssh(who, user="ada")) for who in (ada, laptop)] == ["ada", "ada"]


@pytest.mark.parametrize(
    "block",
    [
        lambda key: key.export_public_key("rfc4716").decode(),
        lambda key: key.export_public_key("rfc4716").decode().rstrip(),
        lambda key: key.export_public_key("rfc4716").decode().partition("---- END")[0],
        lambda key: key.export_private_key().decode(),
    ],
    ids=["RFC 4716", "no newline", "cut short", "private"],
)
async def test_a_block_of_the_wrong_kind_is_named_and_spares_the_keys(ssh, tmp_path, ada, caplog, block):
    bob, eve = identity(tmp_path, "bob"), identity(tmp_path, "eve")
    caplog.clear()
    keys_file(tmp_path, bob.line, block(eve.key) + ada.line)
    assert [user_of(await ssh(who)) for who in (ada, bob, eve)] == ["ada", "bob", None]
    assert ["line 2 is refused" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(("between", "second"), [("", "bob"), ("no-pty ", None), ("#", None)])
async def test_two_keys_on_one_line(ssh, tmp_path, ada, caplog, between, second):
    bob = identity(tmp_path, "bob")
    keys_file(tmp_path, "", ada.line + between + bob.line)
    assert [user_of(await ssh(who)) for who in (ada, bob)] == ["ada" + between.strip(), second]
    assert "line 2 holds" in caplog.text


@pytest.mark.parametrize(("algorithm", "user"), [("ssh-rsa", None), ("rsa-sha2-512", "someone")])
async def test_a_certificate_signed_with_sha1_is_refused(ssh, tmp_path, ada, algorithm, user):
    authority = identity(tmp_path, "authority", "ssh-rsa")
    signing = ["-s", authority.file, "-t", algorithm, "-I", "id", "-n", "someone", ada.file]
    await run([need("ssh-keygen"), *signing], check=True)
    keys_file(tmp_path, f"cert-authority {authority.line}")
    assert user_of(await ssh(ada)) == user


@pytest.mark.parametrize(("place", "user"), [(32, "ada"), (33, None)])
async def test_the_last_key_that_may_be_offered_counts_once(ssh, tmp_path, ada, place, user):
    keys_file(tmp_path, ada.line)
    others = [f"-oIdentityFile={identity(tmp_path, f'other{n}').file}" for n in range(place - 1)]
    assert (await ssh(ada, "whoami", *others)).stdout.startswith("user=ada ") == bool(user)


async def test_keys_with_the_same_comment_get_a_warning(tmp_path, ada, caplog):
    twin = identity(tmp_path, "twin").line.replace(" twin", " ada")
    keys = keys_file(tmp_path, ada.line, f'from="10.0.0.1" {ada.line}', twin)
    async with serving(tmp_path, ssh=0, authorized_keys=keys):
        [warning] = caplog.messages
    assert "lines 1 and 3 have the same comment, ada," in warning
    result = run_cli(tmp_path, "--check", "--authorized-keys", keys)
    assert (result.returncode, result.stderr.count(warning)) == (0, 1)


@pytest.mark.parametrize("exposed", ["keys/ada", "keys", "password"])
async def test_credentials_that_others_can_write_get_a_warning_and_fail_the_check(
    tmp_path, ada, caplog, exposed
):
    (tmp_path / "keys").mkdir()
    (tmp_path / "keys/ada").write_text(ada.line)
    (tmp_path / "password").write_text("swordfish")
    (tmp_path / exposed).chmod(0o777)
    files = {"authorized_keys": tmp_path / "keys", "password_file": tmp_path / "password"}
    async with serving(tmp_path, ssh=0, telnet=0, **files):
        [warning] = caplog.messages
    assert f"other accounts can write to {tmp_path / exposed};" in warning
    result = run_cli(tmp_path, "--check", "--authorized-keys", "keys", "--password-file", "password")
    assert (result.returncode, result.stderr) == (1, f"rlserver: {warning}\n")


async def test_a_login_needs_no_thread_pool_and_no_name_service(ssh, tmp_path, ada, monkeypatch):
    keys_file(tmp_path, ada.line)
    loop, release = asyncio.get_running_loop(), threading.Event()
    loop.set_default_executor(ThreadPoolExecutor(1))
    stuck = loop.run_in_executor(None, release.wait)
    for name in ("getaddrinfo", "getnameinfo", "gethostbyaddr", "getfqdn"):
        monkeypatch.delattr(socket, name)
    try:
        client = await asyncio.create_subprocess_exec(*ssh_command(ssh.address, ada), "x", stdout=-1)
        assert (await client.communicate())[0] == b"got 'x'\n"
    finally:
        release.set()
        await stuck


async def test_an_exception_during_a_login_is_logged(ssh, tmp_path, ada, monkeypatch, caplog):
    monkeypatch.setattr(AuthorizedKeys, "authorize", lambda *_: 1 / 0)
    assert user_of(await ssh(ada)) is None
    assert await refusals(tmp_path) == [("server error", "ZeroDivisionError")]
    assert "ZeroDivisionError: division by zero" in caplog.text


@pytest.mark.parametrize("change", ["# ", 'command="size" '], ids=["removed", "restricted"])
async def test_a_reload_ends_the_sessions_of_a_removed_key_and_no_others(ssh, tmp_path, ada, change):
    laptop = identity(tmp_path, "laptop")
    kept = laptop.line.replace(" laptop", " ada")
    keys_file(tmp_path, ada.line, kept)
    async with ssh_connection(ssh.address, ada) as lost, ssh_connection(ssh.address, laptop) as other:
        sleeper, bystander = await lost.create_process("sleep"), await other.create_process()
        await sleeper.stdout.readline()
        keys_file(tmp_path, change + ada.line, kept)
        ssh.reload()
        with pytest.raises(asyncssh.ChannelOpenError):
            await lost.run("x")
        ended = await sleeper.wait(timeout=30)
        assert (ended.exit_status, ended.stderr) == (
            129,
            "Your key was removed or changed, so this session ends.\n",
        )
        await eventually(lost.is_closed)
        assert await bystander.communicate("x\n") == ("got 'x'\n", "")
    assert await refusals(tmp_path) == [("key removed", None)]


async def test_a_reload_spares_a_session_whose_key_has_merely_expired(ssh, folder, ada, monkeypatch):
    (folder / "ann").write_text(f'expiry-time="29990101" {ada.line}')
    async with ssh_connection(ssh.address, ada, user="ann") as connection:
        monkeypatch.setattr(time, "time", lambda: 4e10)
        ssh.reload()
        assert (await connection.run("x")).stdout == "got 'x'\n"


async def test_a_login_goes_on_without_a_redis_that_hangs(tmp_path, ada):
    keys = keys_file(tmp_path, ada.line)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        history = f"redis://localhost:{silent.getsockname()[1]}/0"
        async with serving(tmp_path, ssh=0, authorized_keys=keys, history=history) as server:
            assert user_of(await run([*ssh_command(server.addresses["ssh"], ada), "whoami"])) == "ada"
