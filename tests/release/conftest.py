"""These tests hold today's build to the release. `.ci/run release` builds both, and runs them."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def release():
    """The release's tree, with its command built."""
    return Path(os.environ["MESHSTORE_RELEASE"])


@pytest.fixture(scope="session")
def today():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def commands(release):
    """The release's command, and today's."""
    return release / "target/debug/meshstore", Path(os.environ["MESHSTORE_BIN"])
