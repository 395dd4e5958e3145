"""History files, checked against the programs that own their formats."""

import ctypes.util
import lzma
import os
import random
import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fuzz import fuzz
from support.programs import need

from rlserver.history.files import FORMATS, export_file, import_file
from rlserver.history.formats import IMPORT_FORMATS, parse, render
from rlserver.history.memory import MemoryStore
from rlserver.history.store import Entry

SIMPLE = ["ls -l", "echo ă ト — 😀", "  indented", "# a comment", ": colon", "café"]
MULTI = [*SIMPLE, "for x in a b\ndo echo $x\ndone", "one \\\ntwo"]
HARD = [*MULTI, "ends in \\", "and \\ ", ": 12:0;like a stamp", "nul\0byte", "cr\rinside"]
WHEN = 1_700_000_000

TECLA = """
import ctypes as c, sys
lib = c.CDLL(sys.argv[1])
lib.new_GetLine.restype = c.c_void_p
editor = c.c_void_p(lib.new_GetLine(c.c_size_t(2048), c.c_size_t(65536)))
assert lib.gl_load_history(editor, b"ours", b"#") == 0
lib.gl_append_history(editor, b"from tecla")
assert lib.gl_save_history(editor, b"theirs", b"//", -1) == 0
"""


def dated(lines):
    return [Entry(line, WHEN + number) for number, line in enumerate(lines)]


def lines(entries):
    return [entry.line for entry in entries]


def run(folder, *argv):
    environment = {"HOME": str(folder), "LC_ALL": "C.UTF-8", "TZ": os.environ.get("TZ", ":/etc/localtime")}
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "start_new_session": True, "timeout": 60}
    return subprocess.run(argv, cwd=folder, env=environment, check=True, **options).stdout.decode()


@pytest.mark.parametrize("format", ["zsh", "zsh-extended"])
def test_zsh_reads_ours_and_we_read_zshs(tmp_path, format):
    (tmp_path / "ours").write_bytes(render(dated(HARD), format))
    option = "setopt extended_history" if format == "zsh-extended" else ":"
    script = f"""HISTSIZE=99 SAVEHIST=99; {option}; fc -R ours; fc -W theirs; print -s end
                 for n in ${{(kon)history}}; print -rn -- "$history[$n]<>" """
    assert run(tmp_path, need("zsh"), "-fic", script).split("<>")[:-1] == HARD
    theirs = (tmp_path / "theirs").read_bytes()
    assert theirs == (tmp_path / "ours").read_bytes()
    assert parse(theirs) == (dated(HARD) if format == "zsh-extended" else [Entry(line) for line in HARD])


@pytest.mark.parametrize(
    ("format", "entries"), [("bash", [Entry(line) for line in SIMPLE]), ("bash-timestamps", dated(MULTI))]
)
def test_bash_reads_ours_and_we_read_bashs(tmp_path, format, entries):
    (tmp_path / "ours").write_bytes(render(entries, format))
    stamps = "HISTTIMEFORMAT='%s '" if format == "bash-timestamps" else ":"
    script = f"shopt -s lithist; {stamps}; history -r ours; history -w theirs; history 1"
    assert run(tmp_path, need("bash"), "--norc", "-ic", script).split()[0] == str(len(entries))
    assert parse((tmp_path / "theirs").read_bytes()) == entries


def test_tecla_reads_ours_and_we_read_teclas(tmp_path):
    library = ctypes.util.find_library("tecla") or need("libtecla")
    entries = [*dated([*SIMPLE, "# 20200101000000 0"]), Entry("undated")]
    (tmp_path / "ours").write_bytes(render([*entries, Entry("two\nlines", WHEN)], "tecla"))
    run(tmp_path, sys.executable, "-c", TECLA, library)
    *back, new = parse((tmp_path / "theirs").read_bytes())
    assert back == [*entries, ("two", WHEN), ("lines", WHEN)]
    assert new.line == "from tecla"


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("latin-1"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.rstrip().encode(),
        lambda text: f"\n \n{text}\n  \n".encode(),
    ],
)
def test_a_file_saved_another_way_reads_the_same(format, resave):
    clean = render(dated(["ls", "café", "a\nb"]), format)
    assert parse(resave(clean.decode())) == parse(clean) != []


@pytest.mark.parametrize("torn", [b": 17000", b": 1700000009:0;for x in \\\n", b": 1700000009:0;ec\0\0\0\0"])
async def test_a_nul_a_bad_byte_and_a_half_written_entry(stores, tmp_path, torn):
    (tmp_path / "file").write_bytes(b": 1:0;good\n: 2:0;a\0b\n\0\0\0: 3:0;caf\xe9\n" + torn)
    store = stores(tmp_path / "history.db")
    assert await import_file(store, "ann", "app", tmp_path / "file") == 3
    await (await store.open("ann", "app")).add("next")
    assert lines(await store.entries("ann", "app")) == ["good", "a\0b", "café", "next"]


def test_the_last_row_of_an_entry_is_not_taken_for_a_half_written_time():
    assert lines(parse(b": 1:0;while true; do\\\n:\n")) == ["while true; do\n:"]


def test_the_name_settles_what_a_final_backslash_means():
    assert lines(parse(b"a \\\nb\n", name=".bash_history")) == ["a \\", "b"]
    assert lines(parse(b"a \\\nb\n", name=".histfile")) == ["a \nb"]


PLAIN = [f"echo don't {number}" for number in range(500)]


@pytest.mark.parametrize(
    "stamped",
    [
        "ls",
        "echo done; echo if # it's (not open",
        "for x in a b\ndo\nif true; then\necho done\nfi\ndone",
        "case $x in\na) echo one;;\n(b) echo two;;\nesac",
        "cat <<'END' | wc\nit's\nEND",
        "echo 'one\ntwo' \"three\nfour\" $(\nls\n) \\\nfive &&\nls",
        "f() {\nls\n}",
        "for x in y:\n    pass",
    ],
)
def test_plain_rows_after_a_stamp_are_entries_of_their_own(stamped):
    data = "\n".join([f"#{WHEN}", stamped, *PLAIN, ""]).encode()
    expected = [Entry(stamped, WHEN), *map(Entry, PLAIN)]
    assert parse(data) == expected
    assert parse(data + b"#1700000009\nselect 1\nfrom t\n#1700000010\nls\n") == [
        *expected,
        ("select 1\nfrom t", WHEN + 9),
        ("ls", WHEN + 10),
    ]
    assert len(parse(data, "bash-timestamps")) == 1


PYTHON = ["import os", "total = 1 + \\", "2", "print('é\\n')"]
TYPED = ["select 'a b'\tfrom t", "back\\slash \\040 \\n", "café 😀", "two\nlines", "ends in \\"]

LIBEDIT = """
import ctypes as c, locale, sys
locale.setlocale(locale.LC_ALL, "")
lib = c.CDLL(sys.argv[1])
lib.using_history()
for line in sys.argv[2:]:
    lib.add_history(line.encode())
assert lib.write_history(b"theirs") == 0
"""


@pytest.mark.parametrize("name", [".python_history", "copy.txt"])
def test_we_read_pythons(tmp_path, name):
    script = "import readline as r, sys; [*map(r.add_history, sys.argv[1:])]; r.write_history_file('theirs')"
    run(tmp_path, sys.executable, "-c", script, *PYTHON)
    assert lines(parse((tmp_path / "theirs").read_bytes(), name=name)) == PYTHON


def test_a_block_from_pythons_new_shell_stays_whole():
    data = b"import os\ndef f():\r\n    return 1\r\n    \nf()\n"
    assert lines(parse(data)) == ["import os", "def f():\n    return 1\n    ", "f()"]
    assert lines(parse(b"import os\r\nf()\r\n")) == ["import os", "f()"]


def test_we_read_libedits(tmp_path):
    library = ctypes.util.find_library("edit") or need("libedit")
    run(tmp_path, sys.executable, "-c", LIBEDIT, library, *TYPED, "esc\x1b", "psql\x01row")
    assert lines(parse((tmp_path / "theirs").read_bytes())) == [*TYPED, "esc\x1b", "psql\nrow"]
    assert lines(parse(b"_HiStOrY_V2_\ncaf\\M-C\\M-)\\040\\M-b\\M^@\\M^T\\\\\n")) == ["café —\\"]


def test_we_read_what_fish_reads(tmp_path):
    path = tmp_path / ".local/share/fish/fish_history"
    path.parent.mkdir(parents=True)
    typed = [*TYPED, "echo a: b # c"]
    escaped = [line.replace("\\", "\\\\").replace("\n", "\\n") for line in typed]
    path.write_text(
        "".join(f"- cmd: {e}\n  when: {WHEN + n}\n  paths:\n    - x\n" for n, e in enumerate(escaped))
    )
    assert run(tmp_path, need("fish"), "-c", "history search -z --reverse").split("\0")[:-1] == typed
    assert parse(path.read_bytes()) == dated(typed)


@pytest.mark.parametrize("name", [".psql_history", "copy.txt"])
def test_we_read_psqls(name):
    data = b"\\dt\nselect 1\x01from t;\n\\echo \\\n\\q\n"
    assert lines(parse(data, name=name)) == ["\\dt", "select 1\nfrom t;", "\\echo \\", "\\q"]


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        (random.Random(0).randbytes(2000), "binary data"),
        (lzma.compress(b"ls\n"), "xz"),
        (b'{"cmds": [{"inp": "ls"}]}\n', "JSON"),
        (b'[\n  "ls",\n  "pwd"\n]\n', "JSON"),
        (b"#+1700000000\nls\n", "tcsh"),
        (b"\n# 2024-01-02 03:04:05.678\n+ls\n", "prompt_toolkit"),
        (b"    1  ls\n    2  pwd\n    3  history\n", "numbered listing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_file_in_no_known_format_is_refused_by_name(tmp_path, data, kind):
    store, path = MemoryStore(), tmp_path / "old"
    path.write_bytes(data)
    with pytest.raises(ValueError, match=f"{re.escape(str(path))} .*{kind}"):
        await import_file(store, "ann", "app", path)
    assert await store.entries("ann", "app") == []


def test_a_named_format_is_believed():
    assert lines(parse(b'{"op": "ping"}\n', "bash")) == ['{"op": "ping"}']


async def test_export_and_import(tmp_path):
    source, target, path = MemoryStore(), MemoryStore(), tmp_path / "out"
    entries = [*dated(HARD), Entry("twice"), Entry("twice")]
    await source.extend("ann", "app", entries)
    assert await export_file(source, "ann", "app", path) == len(entries)
    assert path.stat().st_mode & 0o777 == 0o600
    assert [await import_file(target, "bob", "app", path) for _ in range(2)] == [len(entries), 0]
    assert await target.entries("bob", "app") == entries


async def test_mistakes_are_named_and_harm_nothing(tmp_path):
    store, path = MemoryStore(["x"]), tmp_path / "file"
    with pytest.raises(FileNotFoundError):
        await import_file(store, "ann", "app", path)
    with pytest.raises(ValueError, match="'fish'; choose from zsh"):
        await export_file(store, "ann", "app", path, "fish")
    path.write_bytes(b"SQLite format 3\0")
    with pytest.raises(ValueError, match="an SQLite database"):
        await import_file(store, "ann", "app", path)
    with pytest.raises(FileExistsError):
        await export_file(store, "ann", "app", path)
    assert path.read_bytes() == b"SQLite format 3\0"


PIECES = [b"\n", b"\r", b"\\", b" ", b"\0", b"\x83", b"\xff\xfe", b": 12:0;", b":", b"#1700000000", b"# ? 0"]
PIECES += [b"# 99999999999999 0", b"# 00010101000000 0", b"#999999999999", b"- cmd: ", b"\\M^", b"<<a", b"("]


@fuzz(200)
@given(
    st.lists(st.sampled_from(PIECES) | st.binary(max_size=4)).map(b"".join),
    st.sampled_from([None, *IMPORT_FORMATS]),
)
def test_any_bytes_can_be_imported_and_exported_again(data, format):
    try:
        entries = parse(data, format)
    except ValueError as refusal:
        assert str(refusal).startswith("the file ")
        return
    assert all(entry.line.strip() for entry in entries)
    for other in FORMATS:
        assert bool(render(entries, other)) == bool(entries)


texts = st.lists(st.sampled_from([*"\n\r\\ \0:ăト—", ": 1:0;"]) | st.characters(codec="utf-8")).map("".join)


@fuzz(200)
@given(st.lists(texts.filter(str.strip), max_size=4), st.sampled_from(["zsh", "zsh-extended"]))
def test_zshs_formats_hold_any_text(typed, format):
    assert lines(parse(render(dated(["first", *typed]), format), format)) == ["first", *typed]
