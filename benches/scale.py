"""Time, memory and files for a million and ten million cheap points. It needs about 8 GB of disk.

python scale.py PROGRAM
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import duration, measure, print_table

SPEC = """
[sweep]
load = { from = 0.1, to = 0.9, points = LOADS }
setup = { from = 0.01, to = 1.0, points = 1000 }

[solver]
method = "moments"

[[queue]]
count = 2
arrival_rate = "load * i / 3"
service = 1.0
switchover = "setup"
discipline = "gated"
"""


def steps(program: str, loads: int) -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        spec, output = Path(folder, "spec.toml"), Path(folder, "out")
        spec.write_text(SPEC.replace("LOADS", str(loads)))
        commands: dict[str, list[str | Path]] = {
            "`run`": ["run", spec, "-o", output],
            "`run` again, when finished": ["run", spec, "-o", output],
            "`merge`": ["merge", output],
            "`status`": ["status", output],
            "`show --where`": ["show", output, "--where", "mean_wait > 20 and setup == 1"],
            "`best`, two objectives": ["best", output, "--minimize", "q1.mean_wait", "--maximize", "load"],
            "`report`": ["report", output],
        }
        for name, arguments in commands.items():
            usage = measure(program, *arguments)
            yield name, f"{duration(usage.seconds)}, {usage.megabytes:.0f} MB"
        parts = list(output.glob("checkpoints/parts/*"))
        yield "checkpoints", f"{len(parts)} files, {sum(part.stat().st_size for part in parts) / 1e6:,.0f} MB"
        yield "results.parquet", f"{(output / 'results.parquet').stat().st_size / 1e6:,.0f} MB"


small, large = (dict(steps(sys.argv[1], loads)) for loads in (1000, 10_000))
print_table("Scale", " | a million points | ten million", ([name, small[name], large[name]] for name in small))
