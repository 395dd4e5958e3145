"""Real programs that tests need."""

import os
import shutil

import pytest


def need(program):
    """The program's path. Without it the test is skipped on a user's machine, and fails in CI."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/sbin")
    return path or missing(program)


def missing(name):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True
