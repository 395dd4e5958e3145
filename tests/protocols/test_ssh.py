import asyncio
import shlex
import socket

import asyncssh
import pytest
from asyncssh.packet import String
from support.clients import identity, keys_file, run, ssh_command, ssh_connection, ssh_window, wire
from support.eventually import eventually
from support.programs import need
from support.servers import audited, environment, refusals, serving
from support.windows import shows, window


@pytest.fixture
def ada(tmp_path):
    return identity(tmp_path)


@pytest.fixture
async def address(tmp_path, ada):
    async with serving(tmp_path, ssh=0, authorized_keys=keys_file(tmp_path, ada.line)) as server:
        yield server.addresses["ssh"]


async def test_a_command_prints_only_its_output(address, ada):
    result = await run([*ssh_command(address, ada), "count 2"])
    assert (result.returncode, result.stdout, result.stderr) == (0, "line 0\nline 1\n", "")


async def test_a_script_runs_without_prompts_and_gets_the_exit_status(address, ada):
    result = await run([*ssh_command(address, ada, "-T")], "one\r\ntwo\nexit 3\nnever\n")
    assert (result.returncode, result.stdout, result.stderr) == (3, "got 'one'\ngot 'two'\n", "")


async def test_a_command_reads_the_standard_input(address, ada):
    assert (await run([*ssh_command(address, ada), "secret"], "12345")).stdout == "a secret of 5\n"


async def test_a_failure_goes_to_standard_error(address, ada):
    result = await run([*ssh_command(address, ada), "fail"])
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == "The application failed: RuntimeError: it broke\n"


async def test_a_long_script_and_its_output_arrive_whole(address, ada):
    lines = [f"{number:0100}" for number in range(15_000)]  # more than the type-ahead that is held
    result = await run(ssh_command(address, ada, "-T"), "\n".join(["sleep 0.3", *lines]))
    assert result.stdout.splitlines()[2:] == [f"got '{line}'" for line in lines]


async def test_a_forced_pty_with_no_size_gets_the_default(address, ada):
    assert "size=80x24." in (await run([*ssh_command(address, ada, "-tt"), "size"])).stdout


async def test_the_exit_status_and_a_break_with_a_terminal(address, ada, tmp_path):
    async with ssh_window(tmp_path, address, ada) as terminal:
        await shows(terminal, ">")
        await terminal.type("sleep\r")
        await terminal.expect("sleeping")
        await terminal.type("~B")
        await shows(terminal, "^C", ">")
        await terminal.type("exit 7\r")
        assert await terminal.wait_closed() == 7


async def test_the_clients_own_erase_key_is_heeded(address, ada):
    async with ssh_connection(address, ada) as connection:
        modes = {asyncssh.PTY_VERASE: 8, asyncssh.PTY_VINTR: 7}
        result = await connection.run(input="no\x07abx\x08\rexit\r", term_type="xterm", term_modes=modes)
    assert "got 'ab'" in result.stdout


async def test_a_reported_terminal_is_made_safe(address, ada):
    async with ssh_connection(address, ada) as connection:
        terminal = {"term_type": "\x1b[2J", "term_size": (2**32 - 1, 2**32 - 1)}
        result = await connection.run(input="whoami\rsize\rexit\r", **terminal)
    assert "term=dumb." in result.stdout
    assert "size=1000x1000." in result.stdout


async def plink(folder, address, ada):
    await run([need("puttygen"), ada.file, "-o", folder / "ppk"], env=environment(folder), check=True)
    host_key = asyncssh.read_private_key(folder / "state/ssh_host_ed25519_key").get_fingerprint()
    options = ["-batch", "-noagent", "-no-antispoof", "-hostkey", host_key, "-i", folder / "ppk", "-t"]
    return [need("plink"), *options, "-P", address[1], f"ada@{address[0]}"]


async def dbclient(folder, address, ada):
    await run([need("dropbearconvert"), "openssh", "dropbear", ada.file, folder / "db"], check=True)
    return [need("dbclient"), "-y", "-y", "-i", folder / "db", "-p", address[1], f"ada@{address[0]}"]


@pytest.mark.parametrize("client", [plink, dbclient])
async def test_other_ssh_clients_get_the_editor(address, ada, tmp_path, client):
    variables = environment(tmp_path, PUTTYDIR=tmp_path)
    variables.pop("SSH_AUTH_SOCK", None)
    async with window(await client(tmp_path, address, ada), env=variables) as terminal:
        await shows(terminal, ">")
        await terminal.type("bc\x01a\r")
        await shows(terminal, "> abc", "got 'abc'", ">")
        await terminal.type("exit 4\r")
        assert await terminal.wait_closed() == 4


@pytest.mark.parametrize(
    "outdated",
    [
        {"kex_algs": ["diffie-hellman-group14-sha1"]},
        {"encryption_algs": ["aes128-cbc"]},
        {"encryption_algs": ["aes128-ctr"], "mac_algs": ["hmac-sha1"]},
        {"compression_algs": ["zlib"]},
    ],
    ids=str,
)
async def test_outdated_algorithms_are_refused(address, ada, outdated):
    with pytest.raises((asyncssh.KeyExchangeFailed, asyncssh.ConnectionLost, ConnectionError)):
        await ssh_connection(address, ada, **outdated)


async def test_a_sha1_signature_is_refused(tmp_path):
    rsa = identity(tmp_path, kind="ssh-rsa")
    async with serving(tmp_path, ssh=0, authorized_keys=keys_file(tmp_path, rsa.line)) as server:
        address = server.addresses["ssh"]
        old = await run([*ssh_command(address, rsa, "-oPubkeyAcceptedAlgorithms=ssh-rsa"), "x"])
        assert (old.returncode, old.stdout) == (255, "")
        assert (await run([*ssh_command(address, rsa), "x"])).stdout == "got 'x'\n"


async def test_nothing_is_forwarded_and_no_subsystem_runs(address, ada, tmp_path):
    async with ssh_connection(address, ada) as connection:
        for attempt in (
            lambda: connection.open_connection(*address),
            lambda: connection.open_unix_connection(str(tmp_path / "socket")),
            lambda: connection.forward_remote_port("127.0.0.1", 0, *address),
            lambda: connection.forward_remote_path(str(tmp_path / "far"), str(tmp_path / "near")),
            lambda: connection.create_process(subsystem="sftp"),
        ):
            with pytest.raises((asyncssh.ChannelOpenError, asyncssh.ChannelListenError)):
                await attempt()
        assert (await connection.run("x")).stdout == "got 'x'\n"


async def test_sessions_share_a_connection_and_end_alone(address, ada):
    async with ssh_connection(address, ada) as connection:
        sleeper = await connection.create_process("sleep")
        assert (await connection.run("fail")).exit_status == 1
        assert await sleeper.stdout.readline() == "sleeping\n"
        sleeper.send_signal("INT")
        assert (await sleeper.wait(timeout=30)).stdout == ""


async def test_a_key_exchange_in_mid_session_loses_nothing(address, ada):
    result = await run([*ssh_command(address, ada, "-oRekeyLimit=16K"), "count 5000"])
    assert result.stdout.splitlines() == [f"line {number}" for number in range(5000)]


@pytest.mark.parametrize(
    "junk", [b"GET / HTTP/1.1\r\n\r\n" * 2000, b"SSH-2.0-x\r\n" + b"\xff" * 300_000], ids=len
)
async def test_junk_ends_only_its_own_connection(address, ada, junk, caplog):
    async with wire(address, junk) as client:
        await client.rest()
    assert (await run([*ssh_command(address, ada), "x"])).stdout == "got 'x'\n"
    assert not [record for record in caplog.records if record.name.startswith("rlserver")]


async def test_keep_alives_find_a_peer_that_has_gone_silent(tmp_path, ada):
    async with serving(
        tmp_path, ssh=0, authorized_keys=keys_file(tmp_path, ada.line), keepalive=0.25
    ) as server:
        connection = await ssh_connection(server.addresses["ssh"], ada)
        process = await connection.create_process("sleep")
        await process.stdout.readline()
        await asyncio.sleep(1.3)
        assert not audited(tmp_path, "logout"), "a peer that answers stays"
        connection._transport.pause_reading()
        await eventually(lambda: audited(tmp_path, "logout"))
        connection.abort()


@pytest.mark.parametrize("mid_exchange", [False, True], ids=["unread", "key exchange never finished"])
async def test_a_huge_window_does_not_let_output_pile_up(tmp_path, ada, mid_exchange):
    """asyncssh's own flow control knows only the window, and keeps whatever it cannot send."""
    printed = []

    async def app(session):
        await session.readline()
        for number in range(500):
            session.print("x" * 100_000)
            printed.append(number)
            await session.drain()

    keys = keys_file(tmp_path, ada.line)
    async with serving(tmp_path, app, ssh=0, authorized_keys=keys, stall_timeout=0.5) as server:
        connection = await ssh_connection(server.addresses["ssh"], ada)
        connection.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        process = await connection.create_process(window=2**31)
        connection._transport.pause_reading()
        process.stdin.write("\n")
        if mid_exchange:
            connection._send_kexinit()
        await eventually(lambda: audited(tmp_path, "logout"), 60)
        assert 0 < len(printed) < 200  # the kernel's own buffers take some
        await eventually(lambda: not server._listeners.connections.open)
        connection.abort()


async def test_no_common_algorithm_is_audited(address, tmp_path):
    offer = b"\x14" + bytes(16) + String("ancient") * 10 + bytes(5)
    padding = 4 + -(len(offer) + 9) % 8
    async with wire(
        address, b"SSH-2.0-old\r\n" + String(bytes([padding]) + offer + bytes(padding))
    ) as client:
        await client.rest()
    [(outcome, detail)] = await refusals(tmp_path)
    assert outcome == "no common algorithm"
    assert "ancient" in detail


async def test_cr_lf_is_one_enter_so_a_piped_secret_meets_its_prompt(address, ada, tmp_path):
    result = await run(ssh_command(address, ada, "-tt"), "secret\r\nswordfish\r\nhistory\r\n")
    assert "a secret of 9" in result.stdout
    assert "history=secret|history." in result.stdout
    assert "swordfish" not in result.stdout + (tmp_path / "audit").read_text()


async def test_cr_lf_is_one_enter_where_a_long_script_is_cut_between_them(address, ada):
    async with ssh_connection(address, ada) as connection:
        process = await connection.create_process(term_type="xterm")
        process.stdin.write("x" * 1000 + "\r\nsecret\r")
        await process.stdout.readuntil("secret: ")
        assert "a secret of 9" in (await process.communicate("\nswordfish\r\n"))[0]


async def test_a_signal_on_a_backed_up_connection_ends_only_its_own_channel(tmp_path, ada):
    async with (
        serving(tmp_path, ssh=0, authorized_keys=keys_file(tmp_path, ada.line)) as server,
        ssh_connection(server.addresses["ssh"], ada) as connection,
    ):
        bystander = await connection.create_process()
        streaming = await connection.create_process("flood", window=2**31)
        connection._transport.pause_reading()
        [far_end] = server._listeners.connections.open
        await eventually(lambda: far_end.unsent)
        streaming.terminate()
        await eventually(lambda: audited(tmp_path, "logout"))
        connection._transport.resume_reading()
        await streaming.wait()
        assert await bystander.communicate("x\n") == ("got 'x'\n", "")


async def test_input_for_a_slow_application_waits_in_the_client(tmp_path, ada):
    queued = []

    async def app(session):
        async for _ in session.lines():
            queued.append(sum(len(data) for data, _ in session._io.terminal._channel._recv_buf))
            await asyncio.sleep(0.001)

    keys = keys_file(tmp_path, ada.line)
    async with serving(tmp_path, app, ssh=0, authorized_keys=keys, max_waiting_input="16KiB") as server:
        await run(ssh_command(server.addresses["ssh"], ada, "-T"), ("x" * 7999 + "\n") * 1000, check=True)
    assert len(queued) == 1000
    assert max(queued) <= 128 * 1024


async def test_the_documented_way_to_take_the_head_of_endless_output(address, ada, tmp_path):
    script = f"{{ head -1; kill $!; }} < <(exec {shlex.join(ssh_command(address, ada))} count 1000000000)"
    assert (await run(["bash", "-c", script])).stdout == "line 0\n"
    await eventually(lambda: audited(tmp_path, "logout"))
