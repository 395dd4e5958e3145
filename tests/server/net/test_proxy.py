"""The PROXY protocol. The addresses in the headers are only text; every connection is on loopback."""

import socket

import asyncssh
import pytest
from support.clients import identity, keys_file, proxy_header, ssh_connection, terminal_opening, wire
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


@pytest.mark.parametrize(
    "opening", [b"whoami\r\n", b"PROXY TCP4 a b 1 2\r\n", b"PROXY " + b"x" * 200], ids=len
)
async def test_a_proxy_must_send_a_valid_header(tmp_path, opening):
    async with (
        serving(tmp_path, telnet=0, proxy_from="127.0.0.1") as server,
        wire(server.addresses["telnet"], opening) as client,
    ):
        assert await client.rest() == b""
        assert (await refusals(tmp_path))[0][0] == "bad proxy header"
