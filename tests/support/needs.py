"""What to do when a test's machine lacks something."""

import os

import pytest


def unavailable(reason):
    """Fail in CI, where everything must be present. Skip anywhere else."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
