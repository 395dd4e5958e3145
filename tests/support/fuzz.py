"""Seeded fuzzing: quick by default, and as long as FUZZ_EXAMPLES asks."""

import os

import pytest
from hypothesis import HealthCheck, settings


def examples(quick=100):
    return max(quick, int(os.environ.get("FUZZ_EXAMPLES") or 0))


def fuzz(quick=100):
    """Put `@fuzz()` above `@given(...)`: it marks the test and gives it a fixed seed and no deadline."""
    seeded = settings(
        max_examples=examples(quick),
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: pytest.mark.fuzz(seeded(test))
