"""The PROXY protocol. The addresses in the headers are only text; every connection is on loopback."""

import socket
import subprocess

import asyncssh
import pytest
from support.clients import identity, keys_file, proxy_header, ssh_connection, terminal_opening, wire
from support.programs import need
from support.servers import audited, refusals, serving


async def connect_as(source, address, who):
    connection = socket.create_connection(address)
    connection.sendall(proxy_header(source))
    return await ssh_connection(address, who, sock=connection)


async def test_key_rules_and_the_audit_trail_see_the_real_client(tmp_path):
    ada = identity(tmp_path)
    keys = keys_file(tmp_path, f'from="192.0.2.7,127.0.0.1" {ada.line}')
    async with serving(tmp_path, ssh=0, authorized_keys=keys, proxy_from="127.0.0.1") as server:
        async with await connect_as("192.0.2.7", server.addresses["ssh"], ada) as connection:
            assert "peer=192.0.2.7:4000 " in (await connection.run("whoami")).stdout
        with pytest.raises(asyncssh.PermissionDenied):
            await connect_as("192.0.2.8", server.addresses["ssh"], ada)
        await refusals(tmp_path)
    assert [record["peer"] for record in audited(tmp_path, "refusal")] == ["192.0.2.8:4000"]


async def test_a_header_counts_only_from_a_configured_address(tmp_path):
    ada = identity(tmp_path)
    keys = keys_file(tmp_path, f'from="192.0.2.7" {ada.line}')
    async with serving(tmp_path, ssh=0, authorized_keys=keys, proxy_from="127.0.0.2") as server:
        with pytest.raises((asyncssh.Error, ConnectionError)):
            await connect_as("192.0.2.7", server.addresses["ssh"], ada)
    assert not audited(tmp_path, "login")


@pytest.mark.parametrize("header", [proxy_header("127.0.0.1"), b"PROXY UNKNOWN\r\n"])
async def test_proxied_telnet_never_counts_as_local(tmp_path, header):
    async with (
        serving(tmp_path, telnet=0, proxy_from="127.0.0.0/8") as server,
        wire(server.addresses["telnet"], header + terminal_opening()) as client,
    ):
        await client.expect(b"Password: ")
        assert (await client.ask(server.password.encode() + b"\rwhoami")).startswith("guest ")


def binary_header(family=0x11, extensions=b"", command=0x21):
    body = bytes([192, 0, 2, 7, 192, 0, 2, 1, 0, 80, 0, 22]) + extensions
    return b"\r\n\r\n\0\r\nQUIT\n" + bytes([command, family]) + len(body).to_bytes(2) + body


@pytest.mark.parametrize(
    "opening",
    [
        b"whoami\r\n",
        b"PROXY " + b"x" * 200,
        b"PROXY TCP4 a b 1 2\r\n",
        b"PROXY TCP4 192.0.2.7 192.0.2.1 1 999999\r\n",
        b"PROXY TCP4 192.0.2.7 192.0.2.1 1 65536\r\n",
        b"PROXY TCP4 192.0.2.7 192.0.2.1 01 22\r\n",
        b"PROXY TCP4 192.0.2.7 ::1 1 22\r\n",
        b"PROXY TCP4 192.0.2.7 192.0.2.256 1 22\r\n",
        binary_header(family=0x41),
        binary_header(family=0x13),
        binary_header(family=0x21),
        binary_header(command=0x22),
        binary_header(extensions=b"\x04\0\x09cut"),
        binary_header(extensions=b"\x03\0\x04junk"),
    ],
    ids=range(14),
)
async def test_a_proxy_must_send_a_valid_header(tmp_path, opening):
    async with (
        serving(tmp_path, telnet=0, proxy_from="127.0.0.1") as server,
        wire(server.addresses["telnet"], opening) as client,
    ):
        assert await client.rest() == b""
        assert (await refusals(tmp_path))[0][0] == "bad proxy header"


async def test_haproxys_header_with_a_checksum_is_accepted(tmp_path):
    async with serving(tmp_path, telnet=0, proxy_from="127.0.0.1") as server:
        with socket.create_server(("127.0.0.1", 0)) as front:
            (tmp_path / "haproxy.cfg").write_text(
                f"listen telnet\n bind fd@{front.fileno()}\n"
                " timeout client 1m\n timeout server 1m\n timeout connect 1m\n"
                f" server one {server.addresses['telnet']} send-proxy-v2 proxy-v2-options crc32c\n"
            )
            argv = [need("haproxy"), "-db", "-f", tmp_path / "haproxy.cfg"]
            with subprocess.Popen(argv, pass_fds=[front.fileno()]) as haproxy:
                try:
                    async with wire(front.getsockname(), terminal_opening()) as client:
                        await client.expect(b"Password: ")
                        own = "{}:{}".format(*client.writer.get_extra_info("sockname"))
                        assert f"peer={own} " in await client.ask(server.password.encode() + b"\rwhoami")
                finally:
                    haproxy.kill()
