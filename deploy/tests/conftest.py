"""Fixtures for the tests of the deployment files. `scripts/test` runs them, with a broker."""

import os
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def repository() -> Path:
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def binary(repository: Path) -> Path:
    path = Path(os.environ.get("FOULWATCH_BIN") or repository / "target/debug/foulwatch").resolve()
    if not path.is_file():
        pytest.fail(f"{path} is missing: run `cargo build`, or set FOULWATCH_BIN", pytrace=False)
    return path


@pytest.fixture(scope="session")
def brokers() -> str:
    if not (address := os.environ.get("FOULWATCH_TEST_BROKERS")):
        pytest.fail("FOULWATCH_TEST_BROKERS is not set: `scripts/kafka start` runs a broker", pytrace=False)
    return address


def spawner() -> Iterator[Callable[..., subprocess.Popen]]:
    """Gives a function that takes what `subprocess.Popen` takes. Its processes are ended afterwards."""
    processes: list[subprocess.Popen] = []

    def start(arguments, **options) -> subprocess.Popen:
        processes.append(subprocess.Popen(arguments, **options))
        return processes[-1]

    yield start
    for process in reversed(processes):
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


# Module-wide, so that the tests of one file can share servers.
spawn = pytest.fixture(spawner, scope="module", name="spawn")
