"""The files in deploy/, through their validators. Nothing here starts a container or a unit."""

import re
import shutil
import subprocess
import sys

import pytest
from support.clients import identity, keys_file
from support.programs import need
from support.servers import ROOT, run_cli

from rlserver.server.settings import combine, from_environment

DEPLOY = ROOT / "deploy"


def validate(program, *arguments):
    result = subprocess.run(
        [need(program), *map(str, arguments)], capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_the_units(tmp_path):
    shutil.copy(DEPLOY / "systemd/rlserver.socket", tmp_path)
    text = (DEPLOY / "systemd/rlserver.service").read_text()
    service = tmp_path / "rlserver.service"
    service.write_text(text.replace("/opt/rlserver/bin/rlserver", sys.executable))  # the program must exist
    assert "rlserver" not in validate("systemd-analyze", "verify", service, tmp_path / "rlserver.socket")
    validate("systemd-analyze", "security", "--offline=true", "--threshold=20", service)


def test_the_services_settings(tmp_path):
    shutil.copy(DEPLOY / "systemd/rlserver.toml", tmp_path)
    elsewhere = ["--state-dir", tmp_path, "--audit-file", "audit"]
    result = run_cli(tmp_path, "--check", "--config", "rlserver.toml", *elsewhere)
    assert (result.returncode, result.stdout) == (2, "")
    assert "cannot use the authorized keys" in result.stderr
    keys_file(tmp_path, identity(tmp_path).line, identity(tmp_path, "bob").line)
    result = run_cli(tmp_path, "--check", "--config", "rlserver.toml", *elsewhere)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout == f"Users in {tmp_path}/keys: ada, bob\nThe settings are valid.\n"


def test_the_dockerfile():
    validate("hadolint", DEPLOY / "Dockerfile")


def test_the_compose_file():
    validate("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose/compose.yaml")


@pytest.mark.parametrize("name", ["rlserver.yaml", "redis.yaml"])
def test_the_kubernetes_manifests(name):
    report = validate("kubernetes-validate", "--strict", DEPLOY / "kubernetes" / name)
    assert report.count(" passed for ") == len(
        re.findall("^kind:", (DEPLOY / "kubernetes" / name).read_text(), re.M)
    )


@pytest.mark.parametrize("name", ["Dockerfile", "compose/compose.yaml", "kubernetes/rlserver.yaml"])
def test_every_variable_is_a_setting_with_a_valid_value(name):
    text = (DEPLOY / name).read_text()
    variables = dict(re.findall(r'(RLSERVER_\w+)(?:=|: |, value: )"?([^"\s]+)', text))
    assert len(variables) == text.count("RLSERVER_") > 0
    combine(from_environment(variables))
