"""Mounting Typer, rich-click, argparse, Flask and Django, and two published command lines."""

import argparse
import enum
import sys
from pathlib import Path
from typing import Annotated

import click
import flask
import pytest
import rich_click
import typer
from support.apps import enter, script, shows
from support.clients import identity, keys_file, run, ssh_command, ssh_window
from support.servers import server_process
from support.windows import shows as window_shows

from rlserver import Console

Target = enum.StrEnum("Target", "head base")


def with_typer():
    app, db = typer.Typer(), typer.Typer(help="Look after the database.")
    app.add_typer(db, name="db")

    @db.command()
    def migrate(to: Annotated[Target, typer.Option()] = Target.head):
        """Bring the schema up to date."""
        typer.secho(f"at {to}", fg="green")

    @app.command()
    def wipe():
        typer.confirm("Sure?", abort=True)
        raise typer.Exit(3)

    @app.command()
    def load(files: list[Path]):
        print(files[0].read_text())

    app.command("old", hidden=True)(lambda: print("still here"))
    return app


def with_click(library=click):
    @library.group()
    def app(): ...

    @app.group()
    def db():
        """Look after the database."""

    @db.command()
    @library.option("--to", type=click.Choice(["head", "base"]), default="head")
    def migrate(to):
        """Bring the schema up to date."""
        click.secho(f"at {to}", fg="green")

    @app.command()
    def wipe():
        click.confirm("Sure?", abort=True)
        sys.exit(3)

    @app.command()
    @library.argument("file", type=click.File())
    def load(file):
        print(file.read())

    app.command("old", hidden=True)(lambda: print("still here"))
    return app


def with_flask():
    app = flask.Flask("shop")
    for command in with_click().commands.values():
        app.cli.add_command(command)
    return app


def with_argparse():
    app = argparse.ArgumentParser(fromfile_prefix_chars="@")
    commands = app.add_subparsers(metavar="COMMAND")
    db = commands.add_parser("db", help="Look after the database.").add_subparsers()
    summary = "Bring the schema up to date."
    migrate = db.add_parser("migrate", aliases=["up"], help=summary, description=summary)
    migrate.add_argument("--to", choices=["head", "base"], default="head")
    migrate.set_defaults(func=lambda options: print(f"\x1b[32mat {options.to}\x1b[m"))
    wipe = commands.add_parser("wipe", aliases=["purge"], help="Wipe.")
    wipe.set_defaults(func=lambda _: 3 if input("Sure? [y/N]: ") == "y" else 1)
    load = commands.add_parser("load", help="Load.")
    load.add_argument("file", type=argparse.FileType())
    load.set_defaults(func=lambda options: print(options.file.read()))
    old = commands.add_parser("old", help=argparse.SUPPRESS)
    old.set_defaults(func=lambda _: print("still here"))
    return app


FRAMEWORKS = [with_typer, with_click, lambda: with_click(rich_click), with_flask, with_argparse]


@pytest.fixture(params=FRAMEWORKS, ids=["typer", "click", "rich-click", "flask", "argparse"])
def app(request):
    return request.param()


@pytest.fixture(params=["", "tool "])
def lead(request):
    return request.param


def mounted(app, lead="", **options):
    console = Console()
    console.mount(app, lead.strip() or None, **options)
    return console


async def test_output_prompts_and_statuses(app, lead, connect, capsys):
    console = mounted(app, lead)
    assert await script(console, f"{lead}db migrate --to base") == (0, "at base\n", "")
    assert await script(console, f"{lead}old") == (0, "still here\n", "")
    assert (await script(console, f"{lead}wipe", stdin="y\n")).status == 3
    assert (await script(console, f"{lead}wipe", stdin="n\n")).status == 1
    wrong = await script(console, f"{lead}db migrate --to nowhere")
    assert wrong[:2] == (2, "") and "nowhere" in wrong.errors and "pytest" not in wrong.errors
    terminal = await connect(console)
    assert await enter(terminal, f"{lead}db migrate") == ["at head"] and terminal.style_at(0, 1) == "green"
    await enter(terminal, f"{lead}wipe", "Sure? [y/N]:")
    await enter(terminal, "y")
    assert capsys.readouterr() == ("", "")


async def test_help_completion_and_highlighting(app, lead, connect):
    console = mounted(app, lead)
    terminal = await connect(console, size=(70, 60))
    for text in (
        await terminal.run(f"help {lead}db migrate"),
        (await script(console, f"help {lead}db migrate")).output,
    ):
        assert f"{lead}db migrate" in text and "--to" in text and "^[" not in text and "\x1b" not in text
    assert "Bring the schema" in await terminal.run(f"help {lead}db")
    listing = await terminal.run(f"help {lead}")
    assert "Look after the database." in listing and max(map(len, listing.splitlines())) <= 70
    assert "install-completion" not in listing and " old" not in listing
    assert (await script(console, f"help {lead}db nothing")).status == 127
    for typed, completed in [("db\tm\t--t\tb\t", "db migrate --to base "), ("ol\t", "ol")]:
        await terminal.type(f"\x15{lead}{typed}")
        assert terminal.session.editor.buffer == lead + completed
    await terminal.type(f"\x15help {lead}db\tm\t")
    assert terminal.session.editor.buffer == f"help {lead}db migrate "
    await terminal.type(f"\x15{lead}db migrate x")
    column, row = terminal.cursor
    assert [terminal.style_at(column - back, row) for back in (1, 3, 11)] == [
        "",
        "bold bright_blue",
        "bold bright_blue",
    ]


async def test_files_need_permission(app, lead, tmp_path):
    (tmp_path / "dump").write_text("rows")
    console, line = mounted(app, lead), f"{lead}load {tmp_path}/dump"
    assert (await script(console, line))[:2] == (126, "")
    assert await script(console, line, allow=["files"]) == (0, "rows\n", "")


async def test_only(app, lead):
    console = mounted(app, lead, only=["db"])
    assert (await script(console, f"{lead}db migrate")).status == 0
    for word in ("wipe", "purge", "old"):
        outcome = await script(console, lead + word, stdin="y\n")
        assert outcome.status in (2, 127) and not outcome.output
    assert "wipe" not in (await script(console, f"help {lead}")).output
    with pytest.raises(ValueError, match=r"no such command\. Did you mean wipe"):
        mounted(app, lead, only="wip")


async def test_typer_cannot_install_its_completion(tmp_path):
    single = typer.Typer()
    single.command("hello")(lambda: print("hello"))
    assert (await script(mounted(single), "hello")).output == "hello\n"
    for console, name in [(mounted(single), "hello"), (mounted(with_typer(), "tool"), "tool")]:
        assert (await script(console, f"{name} --install-completion", allow=["files"])).status == 2
    assert not list(tmp_path.iterdir())


async def test_aliases_and_deprecation_hold():
    @rich_click.group()
    def app(): ...

    app.command("remove", aliases=["rm"], deprecated=True, help="Remove it.")(lambda: print("removed"))
    for console, lead in [(mounted(app), ""), (mounted(app, "x", only=["remove"]), "x ")]:
        outcome = await script(console, f"{lead}rm")
        assert outcome.output == "removed\n" and "deprecated" in outcome.errors.lower()
    listing = (await script(mounted(app), "help")).output
    assert "DEPRECATED" in listing and " rm " not in listing
    assert (await script(mounted(with_argparse()), stdin="db up\npurge\ny\n"))[:2] == (3, "at head\n")


async def test_argparse_with_run_and_an_argument_file(tmp_path):
    async def run(options):
        return {"to": options.to}

    (tmp_path / "words").write_text("--to\nbase\n")
    console, line = mounted(with_argparse(), run=run), f"db migrate @{tmp_path}/words"
    assert (await script(console, line)).status == 126
    assert await script(console, line, allow=["files"]) == (0, "{'to': 'base'}\n", "")
    assert await script(mounted(with_argparse()), "db") == (2, "", "db: one of these must follow: migrate\n")


async def test_a_stream_that_is_an_argparse_default_is_the_users():
    parser = argparse.ArgumentParser("dump.py")
    parser.add_argument("--out", default=sys.stdout)
    console = mounted(parser, run=lambda options: print("rows", file=options.out))
    assert await script(console, "dump") == (0, "rows\n", "")


async def test_flask_runs_in_its_context_and_offers_no_way_onto_the_host(connect, lead):
    app = flask.Flask("shop")
    app.debug = True
    app.cli.command("name", with_appcontext=False)(
        lambda: print(flask.current_app.name, flask.current_app.debug)
    )
    console = mounted(app, lead)
    assert await script(console, f"{lead}name") == (0, "shop True\n", "")
    assert "/static/" in (await script(console, f"{lead}routes")).output
    for words in ("shell", "run", "--app os name"):
        assert (await script(console, lead + words, stdin="print(42)\n")).status in (2, 127)
    assert (
        await script(mounted(flask.cli.FlaskGroup(create_app=lambda: app), "flask"), "flask shell")
    ).status == 126
    terminal = await connect(console)
    await terminal.type(f"{lead}na\t\r")
    await shows(terminal, "shop True", ">")


DJANGO = """
import django, rlserver
from django.conf import settings
from django.core import management
settings.configure(
    INSTALLED_APPS=["django.contrib.contenttypes", "django.contrib.auth"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "site.db"}},
    PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"],
)
django.setup()
console = rlserver.Console()
console.mount(management, "manage")
console.mount(management, only=["migrate", "createsuperuser", "changepassword", "shell"])
"""

PUBLISHED = """
import sys, alembic.config, celery.bin.celery, rlserver
console = rlserver.Console()
line = alembic.config.CommandLine()
def run(options):
    line.run_cmd(alembic.config.Config("alembic.ini", stdout=sys.stdout, cmd_opts=options), options)
console.mount(line.parser, "alembic", run=run)
console.mount(celery.bin.celery.celery, "celery", only=["report", "inspect"])
"""


@pytest.fixture
def served(tmp_path):
    """A real server for this source, whose users are `ada` and `admin`."""
    users = {name: identity(tmp_path, name) for name in ("ada", "admin")}
    keys = keys_file(tmp_path, *(user.line for user in users.values()))
    (tmp_path / "settings.toml").write_text('[allow]\nadmin = ["eval", "files"]\n')

    def serve(source):
        (tmp_path / "shop.py").write_text(source)
        return server_process(
            tmp_path, "--config", "settings.toml", "--ssh", 0, "--authorized-keys", keys, "shop:console"
        )

    return serve, users


async def test_django_over_ssh(served, tmp_path):
    serve, users = served
    async with serve(DJANGO) as server:
        address = await server.address("ssh")

        async def ask(line, user="ada"):
            done = await run([*ssh_command(address, users[user]), line])
            return done.returncode, done.stdout + done.stderr

        assert "Applying auth.0001_initial... OK" in (await ask("migrate"))[1]
        for line in ("manage check", "shell -c 1", "migrate --sett os", "migrate --pythonpath /"):
            assert (await ask(line))[0] == 126
        assert (await ask("manage runserver", "admin"))[0] == 127
        assert await ask("changepassword nobody") == (1, "changepassword: user 'nobody' does not exist\n")
        assert (await ask("migrate --nonsense"))[0] == 2
        assert "Updates database schema" in (await ask("help"))[1]
        text = (await ask("help migrate"))[1]
        assert text.startswith("usage: migrate") and "--settings" not in text
        async with ssh_window(tmp_path, address, users["ada"]) as terminal:
            await window_shows(terminal, ">")
            await terminal.type("createsup\t--userna\t")
            await terminal.expect("createsuperuser --username")
            for keys, prompt in [
                ("ann", "Email address:"),
                ("", "Password:"),
                ("s3cret", "(again):"),
                ("s3cret", "created"),
            ]:
                await terminal.type(f"{keys}\r")
                await terminal.expect(prompt)
            assert b"s3cret" not in terminal.output
        code = (
            "from django.contrib.auth import authenticate as a; print(a(username='ann', password='s3cret'))"
        )
        assert await ask(f'manage shell -v 0 -c "{code}"', "admin") == (0, "ann\n")


async def test_alembic_and_celery_over_ssh(served, tmp_path):
    serve, users = served
    async with serve(PUBLISHED) as server:
        address = await server.address("ssh")
        argv = ssh_command(address, users["admin"])
        assert (await run([*argv, "alembic init versions"])).returncode == 0
        ini = tmp_path / "alembic.ini"
        ini.write_text(ini.read_text().replace("driver://user:pass@localhost/dbname", "sqlite:///site.db"))
        done = await run(
            argv, "alembic revision \\\n -m first --rev-id 1a\nalembic upgrade head\nalembic current\n"
        )
        assert done.returncode == 0 and done.stdout.endswith("1a (head)\n")
        assert (await run([*argv, "alembic upgrade nowhere"])).returncode == 255
        assert "software -> celery:" in (await run([*argv, "celery report"])).stdout
        assert "--timeout" in (await run([*argv, "help celery inspect"])).stdout
        assert (await run([*argv, "celery shell"])).returncode == 2
        async with ssh_window(tmp_path, address, users["admin"]) as terminal:
            await window_shows(terminal, ">")
            await terminal.type("alembic hist\t--verb\t")
            await terminal.expect("alembic history --verbose")
            await terminal.type("\r")
            await terminal.expect("Rev: 1a (head)")
