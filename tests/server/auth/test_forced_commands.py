"""A key with `command=` runs that command and no other, however the application reads."""

import pytest
from support.clients import identity, keys_file, run, ssh_command
from support.servers import audited, serving


def looping(read):
    async def app(session):
        while line := await read(session):
            session.print(f"ran {line}")

    return app


async def first_of_lines(session):
    return await anext(session.lines(), None)


async def interruptibly(session):
    async with session.interruptible():
        return await session.readline()


async def raw(session):
    async with session.raw() as terminal:
        return (await terminal.read()).decode()


@pytest.fixture
def forced(tmp_path):
    async def forced(app, *options):
        ada = identity(tmp_path)
        keys = keys_file(tmp_path, f'command="status" {ada.line}')
        async with serving(tmp_path, app, ssh=0, authorized_keys=keys) as server:
            argv = [*ssh_command(server.addresses["ssh"], ada, *options), "drop-all"]
            return (await run(argv, "drop-everything\n")).stdout

    return forced


@pytest.mark.parametrize("terminal", ["-T", "-tt"])
@pytest.mark.parametrize("read", [lambda session: session.readline("> "), first_of_lines, interruptibly])
async def test_the_forced_command_is_the_only_line(forced, tmp_path, read, terminal):
    assert await forced(looping(read), terminal) == "ran status\n"
    assert [record["line"] for record in audited(tmp_path, "command")] == ["status"]


@pytest.mark.parametrize(
    "read", [raw, lambda session: session.vared(""), lambda session: session.readline(secret=True)]
)
async def test_no_other_kind_of_read_gets_the_clients_input(forced, read):
    assert await forced(looping(read)) == ""


async def test_the_forced_command_has_the_clients_input_while_it_runs(forced):
    async def app(session):
        async for line in session.lines():
            async with session.interruptible():
                session.print(line, "got", await session.readline())

    assert await forced(app) == "status got drop-everything\n"


@pytest.mark.parametrize(
    "first", [lambda session: session.readline("1> "), lambda session: anext(session.lines("> "))]
)
async def test_a_command_loop_inside_interruptible_blocks_gets_no_more(forced, first):
    async def app(session):
        session.print("ran", await first(session))
        while True:
            async with session.interruptible():
                session.print("ran", await session.readline("> "))

    assert await forced(app) == "ran status\n"
