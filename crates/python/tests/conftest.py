import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def scene():
    """A colour picture with smooth parts, edges and texture."""
    y, x = np.mgrid[:160, :200]
    edges = 30 * np.sign(np.sin(x / 23) * np.cos(y / 17))
    waves = [80 * np.sin((x * a + y * b) / 12) for a, b in [(0.2, 0.9), (0.7, 0.3), (0.5, 0.5)]]
    noise = np.random.default_rng(1).uniform(-6, 6, x.shape)
    return np.dstack([128 + wave + edges + noise for wave in waves]).astype(np.uint8)


@pytest.fixture
def cube(scene):
    return (scene[:48, :64, :1].astype(np.uint16) * np.arange(1, 13)).astype(np.uint16)


@pytest.fixture
def program():
    """The `cliffless` program, which CLIFFLESS_PROGRAM names."""
    path = os.environ.get("CLIFFLESS_PROGRAM")
    if path is None:
        pytest.skip("CLIFFLESS_PROGRAM is not set")
    return Path(path).resolve()


@pytest.fixture
def run(program, tmp_path):
    """Runs a command line in the test's folder, and gives the JSON that it prints."""

    def run(line):
        done = subprocess.run([program, *line.split()], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr
        return [json.loads(text) for text in done.stdout.splitlines() if "--json" in line]

    return run
