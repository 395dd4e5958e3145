"""The parsers that stand in front of a login take any input, and keep to their rules."""

import asyncio
import struct
from contextlib import suppress
from ipaddress import ip_address

import asyncssh
from hypothesis import given
from hypothesis import strategies as st
from rlserver.protocols.telnet_options import Negotiator
from support.fuzz import fuzz

from rlserver._util.addresses import parse_ip
from rlserver.server.auth.key_files import parse_keys
from rlserver.server.auth.key_options import parse_options
from rlserver.server.net.peers import Peer
from rlserver.server.net.proxy import read_header

KEY = asyncssh.generate_private_key("ssh-ed25519").export_public_key().decode().strip()
SIGNATURE = b"\r\n\r\n\x00\r\nQUIT\n"
NAMES = ["from", "command", "expiry-time", "principals", "restrict", "pty", "no-pty", "cert-authority", "x"]
VALUES = [
    "127.0.0.1",
    "::1",
    "10.0.0.0/8",
    "/",
    "*",
    "?",
    "!",
    ",",
    "[",
    "%",
    "\\",
    '"',
    " ",
    "2030",
    "01",
    "Z",
]

values = st.lists(st.sampled_from(VALUES) | st.text(max_size=2), max_size=6).map("".join)
options = st.sampled_from(NAMES) | st.builds('{}="{}"'.format, st.sampled_from(NAMES), values) | values
ports = st.integers(0, 65535)


@fuzz(300)
@given(st.lists(options, min_size=1, max_size=4), st.ip_addresses())
def test_any_options_give_an_entry_or_a_printable_reason(words, address):
    found = parse_keys(f"{','.join(words)} {KEY}".encode())
    assert all(problem.isprintable() for problem in found.problems)
    for entry in found.entries:
        assert entry.name.isprintable()
        assert entry.options.allows_address(address) in (True, False)


@fuzz(200)
@given(st.integers(0, len(KEY)), st.binary(max_size=4), st.integers(0, 4))
def test_a_damaged_key_raises_nothing(position, inserted, removed):
    found = parse_keys(KEY.encode()[:position] + inserted + KEY.encode()[position + removed :])
    assert all(problem.isprintable() for problem in found.problems)


@fuzz(200)
@given(st.text().filter(lambda text: not text.endswith("\\")), st.ip_addresses(v=4))
def test_a_quoted_command_cannot_hide_the_options_after_it(command, address):
    quoted = command.replace('"', '\\"')
    found, rest = parse_options(f'command="{quoted}",no-pty,from="*,!{address}" {KEY}')
    assert (found.command, found.pty, rest) == (command, False, KEY)
    assert not found.allows_address(address)


def read(data):
    """The peer, and the bytes that were left unread."""
    unread = bytearray(data)

    async def read_exactly(size):
        if len(unread) < size:
            raise EOFError
        taken = bytes(unread[:size])
        del unread[:size]
        return taken

    return asyncio.run(read_header(read_exactly)), bytes(unread)


def headers(source, port, extensions):
    body = source.packed * 2 + struct.pack("!HH", port, 22) + extensions
    return [
        f"PROXY TCP{source.version} {source} {source} {port} 22\r\n".encode(),
        SIGNATURE + struct.pack("!BBH", 0x21, 0x11 if source.version == 4 else 0x21, len(body)) + body,
    ]


@fuzz()
@given(st.ip_addresses(), ports, st.binary(max_size=20), st.binary(max_size=20))
def test_a_proxy_header_gives_its_source_and_leaves_the_rest(source, port, value, rest):
    for header in headers(source, port, struct.pack("!BH", 0xE0, len(value)) + value):
        assert read(header + rest) == (Peer(parse_ip(str(source)), port), rest)


@fuzz(200)
@given(st.ip_addresses(), st.integers(0, 60), st.binary(max_size=4), st.integers(0, 4))
def test_a_damaged_proxy_header_is_refused_or_names_an_address(source, position, inserted, removed):
    for header in headers(source, 4000, b""):
        with suppress(ValueError, EOFError):
            peer, _ = read(header[:position] + inserted + header[position + removed :] + b"SSH-2.0-x\r\n")
            assert peer is None or (ip_address(peer.address) and peer.port < 65536 and peer.account is None)


class Replies(asyncio.Transport):
    def __init__(self):
        super().__init__()
        self.sent = b""

    def write(self, data):
        self.sent += data

    def is_closing(self):
        return False


def negotiate(pieces):
    async def run():
        replies = Replies()
        negotiator = Negotiator(replies)
        negotiator.offer()
        events = [event for piece in pieces for event in negotiator.parse(piece)]
        return [
            each for event in events for each in (event if isinstance(event, bytes) else [event])
        ], replies.sent

    return asyncio.run(run())


commands = st.builds(lambda *codes: bytes([255, *codes]), st.integers(236, 255), st.integers(0, 255))
telnet_pieces = (
    commands
    | st.sampled_from([b"\xff\xfa\x1f", b"\xff\xfa\x18\0", b"\xff\xf0", b"\xff"])
    | st.binary(max_size=4)
)


@fuzz(300)
@given(st.lists(telnet_pieces, max_size=12).map(b"".join))
def test_telnet_commands_mean_the_same_wherever_they_are_cut(data):
    assert negotiate([data]) == negotiate([bytes([byte]) for byte in data])
