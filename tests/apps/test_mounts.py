"""Click groups and cmd.Cmd objects, written with no thought of rlserver."""

import cmd

import click
import pytest
from support.apps import enter, script, shows

from rlserver import Console


@click.group()
@click.option("--database", default="main")
@click.pass_context
def tool(context, database):
    """Look after the database."""
    context.obj = database


@tool.command()
@click.option("--to", type=click.Choice(["head", "base"]), default="head")
@click.pass_obj
def migrate(database, to):
    """Bring the schema up to date."""
    click.secho(f"{database} at {to}", fg="green")


@tool.command()
@click.confirmation_option(prompt="Sure?")
def wipe():
    click.echo_via_pager("wiped")
    click.echo(b"bytes", err=True)
    raise click.exceptions.Exit(3)


@tool.command()
@click.argument("file", type=click.File())
def load(file):
    click.echo(file.read())


class Turtle(cmd.Cmd):
    """Drive the turtle."""

    def precmd(self, line):
        return line.lower()

    def do_say(self, text):
        """Say something."""
        self.stdout.write(f"<{text}>\n")

    def complete_say(self, text, line, start, end):
        return [word for word in ("hello", "bye") if word.startswith(line[start:end])]

    def do_status(self, _):
        print("resting")

    def do_shell(self, _):
        print("ran")

    def do_bye(self, _):
        return True


@pytest.fixture
def console():
    console = Console()
    console.mount(tool)
    console.mount(tool, "db")
    console.mount(Turtle())
    console.mount(Turtle(), "turtle", users="ann")
    return console


async def test_click_output_reaches_its_user_in_colour(console, connect, capsys):
    terminal, other = await connect(console), await connect(console)
    assert await enter(terminal, "migrate") == ["main at head"]
    assert terminal.style_at(0, 1) == "green"
    assert other.screen == [">"] and capsys.readouterr() == ("", "")
    assert await script(console, "db --database x migrate --to base") == (0, "x at base\n", "")


async def test_click_prompts_and_statuses(console, connect):
    terminal = await connect(console)
    await terminal.type("wipe\r")
    await shows(terminal, "Sure? [y/N]:")
    await terminal.type("y\r")
    await shows(terminal, "wiped", "bytes", ">")
    assert await script(console, "wipe --yes") == (3, "wiped\n", "bytes\n")
    assert await script(console, "wipe") == (1, "", "wipe: cancelled\n")
    assert (await script(console, "db nothing")).status == 2
    assert "Bring the schema up to date." in (await script(console, "db")).errors


@pytest.mark.parametrize("lead", ["load", "db load", "db --database migrate load"])
async def test_a_click_file_needs_permission(console, tmp_path, lead):
    (tmp_path / "dump").write_text("rows")
    assert (await script(console, f"{lead} {tmp_path}/dump"))[:2] == (126, "")
    assert (await script(console, f"{lead} {tmp_path}/dump", allow=["files"])).output == "rows\n"


@pytest.mark.parametrize(
    ("typed", "completed"),
    [("db mi", "db migrate "), ("migrate --to b", "migrate --to base "), ("say h", "say hello ")],
)
async def test_tab(console, connect, typed, completed):
    terminal = await connect(console)
    await terminal.type(f"{typed}\t")
    assert terminal.session.editor.buffer == completed


async def test_help(console):
    listing = (await script(console, "help", user="ann")).output
    for summary in ("Bring the schema up to date.", "Look after the database.", "Drive the turtle."):
        assert summary in listing
    assert "Usage: migrate [OPTIONS]" in (await script(console, "migrate --help")).output
    assert (await script(console, "help say")).output == "Say something.\n"


async def test_a_cmd_gets_its_line_as_typed(console):
    assert await script(console, stdin="say DON'T  go\nstatus\nbye\nsay no\n") == (
        0,
        "<don't  go>\nresting\n",
        "",
    )
    assert (await script(console, "turtle say x", user="ann")).output == "<x>\n"
    assert (await script(console, "turtle say x", user="bob")).status == 126
    assert "--allow commands" in (await script(console, "shell ls")).errors


def test_anything_else_is_refused():
    with pytest.raises(TypeError, match=r"instance of cmd\.Cmd"):
        Console().mount(Turtle)
