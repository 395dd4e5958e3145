"""The servers that rlserver is measured against: `python -m benchmarks.peers KIND TRANSPORT PORT`."""

import asyncio
import sys

BACKLOG = 1024


class Echo(asyncio.Protocol):
    def connection_made(self, transport):
        self.transport = transport
        transport.write(b"> ")

    def data_received(self, data):
        self.transport.write(data)


async def echo_telnet(port):
    await asyncio.get_running_loop().create_server(Echo, "127.0.0.1", port, backlog=BACKLOG)


async def listen_ssh(port, server, **options):
    import asyncssh

    key = asyncssh.generate_private_key("ssh-ed25519")
    await asyncssh.create_server(server, "127.0.0.1", port, server_host_keys=[key], **options)


def open_to_all(session=None):
    import asyncssh

    class Server(asyncssh.SSHServer):
        def begin_auth(self, username):
            return False

        def session_requested(self):
            return session()

    return Server


async def echo_ssh(port):
    import asyncssh

    class Session(asyncssh.SSHServerSession):
        def connection_made(self, channel):
            self.channel = channel

        def shell_requested(self):
            return True

        def session_started(self):
            self.channel.write(b"> ")

        def data_received(self, data, datatype):
            self.channel.write(data)

    await listen_ssh(port, open_to_all(Session), encoding=None, line_editor=False)


async def asyncssh_ssh(port):
    import asyncssh

    class Session(asyncssh.SSHServerSession):
        def connection_made(self, channel):
            self.channel = channel

        def shell_requested(self):
            return True

        def session_started(self):
            self.channel.write("> ")

        def data_received(self, data, datatype):
            self.channel.write(f"got {len(data) - 1}.\n> ")

    await listen_ssh(port, open_to_all(Session), max_line_length=None)


async def prompt_loop(connection):
    from prompt_toolkit import PromptSession, print_formatted_text

    session = PromptSession()
    while True:
        print_formatted_text(f"got {len(await session.prompt_async('> '))}.")


async def prompt_toolkit_telnet(port):
    from prompt_toolkit.contrib.telnet.server import TelnetServer

    await TelnetServer(port=port, interact=prompt_loop, enable_cpr=False).run()


async def prompt_toolkit_ssh(port):
    from prompt_toolkit.contrib.ssh import PromptToolkitSSHServer

    await listen_ssh(port, lambda: PromptToolkitSSHServer(prompt_loop, enable_cpr=False))


SERVERS = {
    ("floor", "telnet"): echo_telnet,
    ("floor", "ssh"): echo_ssh,
    ("asyncssh", "ssh"): asyncssh_ssh,
    ("prompt_toolkit", "telnet"): prompt_toolkit_telnet,
    ("prompt_toolkit", "ssh"): prompt_toolkit_ssh,
}


async def serve(start, port):
    await start(port)
    await asyncio.Event().wait()


if __name__ == "__main__":
    kind, transport, port = sys.argv[1:]
    run = asyncio.run
    if kind == "floor on uvloop":
        from uvloop import run

        kind = "floor"
    run(serve(SERVERS[kind, transport], int(port)))
