import re

import pytest
from support.servers import ROOT

from rlserver.server.settings import (
    SETTINGS,
    SettingsError,
    combine,
    from_environment,
    from_file,
    from_keywords,
    value_of,
)


def saved(folder, content):
    (folder / "settings.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return str(folder / "settings.toml")


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("ssh", "2222", ("127.0.0.1", 2222)),
        ("ssh", "[::1]:22", ("::1", 22)),
        ("telnet", "/run/socket", "/run/socket"),
        ("allow", "files, eval", {"*": {"files", "eval"}}),
        ("max_line", "64KiB", 65536),
        ("idle_timeout", "1.5", 1.5),
        ("history_size", "10_000", 10_000),
        ("history_ignore_space", "yes", True),
        ("mode", "VI", "vi"),
        ("command", "sqlite3 'my db'", ("sqlite3", "my db")),
    ],
)
def test_a_file_a_variable_and_a_keyword_mean_the_same(tmp_path, name, text, value):
    assert value_of(combine(from_file(saved(tmp_path, f'{name} = "{text}"'))), name) == value
    assert value_of(combine(from_environment({f"RLSERVER_{name.upper()}": text})), name) == value
    assert value_of(from_keywords({name: text}), name) == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("max_sesions = 3", "unknown setting max_sesions (did you mean max_sessions?)"),
        ('dialect = "zhs"', "(did you mean zsh?)"),
        ('allow = ["file"]', "(did you mean files?)"),
        ("ssh = 70000", "ssh: expected PORT"),
        ("ssh = true", "ssh: expected PORT"),
        ("max_line = 0", "max_line: expected a whole number from 1 up"),
        ("max_line = 1.5", "max_line: expected a whole number"),
        ("login_timeout = nan", "login_timeout: expected a number of seconds above 0"),
        ('proxy_from = "10.0.0.1/8"', "proxy_from: 10.0.0.1/8 has host bits set"),
        ("[limits]\nmax_line = 3", "not in a table such as [limits]"),
        ("ssh = 22\nmode = vi", "line 2"),
        ('app = "python"\nconnect = "a:1"', "give one application"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, content, message):
    with pytest.raises(SettingsError, match=f"settings.toml.*{re.escape(message)}"):
        from_file(saved(tmp_path, content))


def test_a_wrong_variable_is_named_and_those_of_kubernetes_are_not():
    with pytest.raises(SettingsError, match=r"RLSERVER_SHH \(did you mean RLSERVER_SSH\?\)"):
        from_environment({"RLSERVER_SHH": "22"})
    names = ["SERVICE_HOST", "SERVICE_PORT_SSH", "PORT", "PORT_22_TCP_ADDR", "REDIS_PORT"]
    assert from_environment({f"RLSERVER_{name}": "tcp://192.0.2.1:22" for name in names}) == {}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", " \n\n"])
def test_a_file_as_people_save_it(tmp_path, encoding, end):
    content = end.join(["# réglages", 'history-name = "café"', "ssh = 22"]).encode(encoding)
    assert from_file(saved(tmp_path, content)) == {"history_name": "café", "ssh": ("127.0.0.1", 22)}


@pytest.mark.parametrize("encoding", ["cp1252", "gbk"])
def test_a_code_page_is_harmless_in_a_comment_and_is_not_guessed_in_a_value(tmp_path, encoding):
    assert from_file(saved(tmp_path, '# café\nmode = "vi"'.encode(encoding))) == {"mode": "vi"}
    with pytest.raises(SettingsError, match=r"history_name .* save the file as UTF-8"):
        from_file(saved(tmp_path, 'history_name = "café"'.encode(encoding)))


def test_paths_in_a_file_are_relative_to_it(tmp_path):
    layer = from_file(saved(tmp_path, 'authorized_keys = "keys"\nrc = "/rc"\nhistory = "redis://host"'))
    assert layer == {"authorized_keys": str(tmp_path / "keys"), "rc": "/rc", "history": "redis://host"}


def test_keywords_win_over_the_file_and_the_environment_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setenv("RLSERVER_ALLOW", "eval")
    settings = from_keywords({"config": saved(tmp_path, 'mode = "vi"\nmax_line = 5'), "max_line": 9})
    assert (settings.mode, settings.limits.max_line, settings.allow) == ("vi", 9, {})


def documented(page):
    """The cells of each table row that begins with a setting's name."""
    rows = re.findall(r"^\| `(\w+)` \|(.*)\|$", (ROOT / "docs" / page).read_text(), re.MULTILINE)
    return {name: [cell.strip() for cell in cells.split("|")] for name, cells in rows if name in SETTINGS}


def test_the_docs_list_every_setting_and_each_limits_true_default():
    limits = documented("security.md")
    assert documented("settings.md").keys() | limits.keys() == SETTINGS.keys()
    for name, (default, *_) in limits.items():
        assert SETTINGS[name].read(default.removesuffix(" s").replace(",", "")) == SETTINGS[name].default
