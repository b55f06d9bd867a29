import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "sweeps").glob("*.toml"))


def attempt(*arguments, cwd, codes=(0,)):
    done = subprocess.run([ROOT / "target/release/pollsweep", *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode in codes, done.stderr
    return done


def pollsweep(*arguments, cwd, codes=(0,)):
    return attempt(*arguments, cwd=cwd, codes=codes).stdout


@pytest.fixture
def run(tmp_path):
    """Solves a spec's text into output/study, and returns that folder."""

    def solve(spec, codes=(0,)):
        (tmp_path / "study.toml").write_text(spec)
        pollsweep("run", "study.toml", cwd=tmp_path, codes=codes)
        return tmp_path / "output/study"

    return solve
