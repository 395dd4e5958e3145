"""The package as a user gets it: built, installed outside the checkout, and run."""

import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile

import pytest
from support.programs import need
from support.servers import ROOT, environment

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def run(*argv, **options):
    result = subprocess.run(list(map(str, argv)), capture_output=True, text=True, timeout=300, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository with the files of this work tree, so that building leaves nothing in the tree."""
    folder = tmp_path_factory.mktemp("source") / "rlserver"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build"))
    git = [need("git"), "-C", folder, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Everything"]):
        run(*git, *step, env=environment(folder.parent))
    return folder


@pytest.fixture(scope="module")
def wheel(source):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", source.parent, source)
    return next(source.parent.glob("*.whl"))


def test_the_wheel_holds_every_module_under_one_name(source, wheel):
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    expected = {
        prefix + str(file.relative_to(source))
        for prefix, folder in (("", "rlserver"), ("rlserver/", "protocols"))
        for file in (source / folder).rglob("*")
        if file.is_file()
    }
    assert "rlserver/py.typed" in packed
    assert packed == expected


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_it_runs_when_installed_elsewhere(tmp_path, source, wheel, origin):
    venv = tmp_path / "venv"
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    [site] = venv.glob("lib/*/site-packages")
    # The dependencies are borrowed. A path in a .pth file brings none of the hooks of an editable install.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python, variables = venv / "bin/python", environment(tmp_path, PYTHONPATH="")
    options = {"cwd": tmp_path, "env": variables}
    wanted = wheel if origin == "wheel" else f"git+{source.as_uri()}"
    run(python, *PIP[1:], "install", "--ignore-installed", *OFFLINE, wanted, **options)
    where = run(python, "-c", "import rlserver.protocols.ssh as ssh; print(ssh.__file__)", **options)
    assert os.path.realpath(where.stdout).startswith(os.path.realpath(site))
    result = run(venv / "bin/rlserver", "--pty", "--ssh", 0, "--telnet", 0, input="help\n", **options)
    assert "history" in result.stdout
