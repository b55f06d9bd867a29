"""Two hundred random three-queue systems: the queues of random-two, dealt anew, at saturations up to 0.95."""

import csv
import random
from pathlib import Path

SPECS = Path(__file__).parent / "specs"
FIELDS = ["rate", "service", "service_scv", "switch", "switch_scv", "policy", "k", "timer"]
Queue = dict[str, str]


def work_and_capacity(queue: Queue) -> tuple[float, float]:
    """The server time per job, and the jobs that one visit can serve."""
    service, scv, timer = float(queue["service"]), float(queue["service_scv"]), float(queue["timer"])
    if queue["policy"] not in ("time-limited", "autonomous"):
        return service, float(queue["k"]) if "limited" in queue["policy"] else float("inf")
    completed: float = (1 + service * max(scv, 1e-9) / timer) ** (-1 / max(scv, 1e-9))
    work = timer * (1 - completed) / completed
    return work, timer / work


def saturation(queues: list[Queue]) -> float:
    flows = [(float(queue["rate"]), *work_and_capacity(queue), queue["policy"] == "autonomous") for queue in queues]
    fixed = sum(float(q["switch"]) + (float(q["timer"]) if q["policy"] == "autonomous" else 0) for q in queues)
    load = sum(rate * work for rate, work, _, stays in flows if not stays)
    return load + max(rate * fixed / capacity for rate, _, capacity, _ in flows)


def write(folder: Path, seed: int = 3) -> Path:
    """Returns the spec's path."""
    with open(SPECS / "random-two.csv") as file:
        pool = [{field: row[field + place] for field in FIELDS} for row in csv.DictReader(file) for place in "12"]
    dice, rows = random.Random(seed), []
    for _ in range(200):
        queues = [pool[int(dice.random() * len(pool))] for _ in range(3)]
        # As in random-two, the distance to saturation is even on a log scale.
        factor = (1 - 0.05 * 19 ** dice.random()) / saturation(queues)
        scaled = [{**queue, "rate": f"{factor * float(queue['rate']):.6g}"} for queue in queues]
        rows.append([queue[field] for queue in scaled for field in FIELDS])
    with open(folder / "random-three.csv", "w", newline="") as file:
        csv.writer(file).writerows([[field + place for place in "123" for field in FIELDS], *rows])
    queue = "[[queue]]" + (SPECS / "random-two.toml").read_text().split("[[queue]]")[1]
    path = folder / "random-three.toml"
    path.write_text("points.file = 'random-three.csv'\n" + "".join(queue.replace('1"', f'{n}"') for n in "123"))
    return path
