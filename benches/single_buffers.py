"""Ibe and Trivedi's polling benchmark: equal 1-limited queues that hold one job each.

    python single_buffers.py QUEUES...

prints the exact chance that a job waits at one queue, from the whole chain of 2^QUEUES states at a visit.
"""

import sys

import numpy as np

SWITCHOVER = 1 / 200


def spec(count: int) -> str:
    queue = f"arrival_rate = {1 / count}\nservice = 1.0\nswitchover = {SWITCHOVER}\ndiscipline = 'k-limited'\nk = 1\n"
    return f"[[queue]]\n{queue}buffer = 1\n" * count


def waiting(count: int) -> float:
    """Holds the chance that each set of queues is empty, which a duration multiplies by its transform."""
    rate, sizes = 1 / count, np.zeros(1)
    for _ in range(count - 1):
        sizes = np.concatenate([sizes, sizes + 1])
    empty, found = np.ones(2**count), [0.0]
    while len(found) <= count + 1 or abs(found[-1] - found[-1 - count]) > 1e-13:
        without, with_visited = empty.reshape(2, -1)
        found.append(1 - with_visited[0])
        after = with_visited + (without - with_visited) / (1 + rate * sizes)
        # The visited queue goes to the back, so that the next one is in front.
        empty = np.stack([after / (1 + rate * (sizes + own) * SWITCHOVER) for own in (0, 1)], axis=1).ravel()
    throughput = found[-1] / (count * (SWITCHOVER + found[-1]))
    return 1 - throughput / rate - throughput


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        print(argument, waiting(int(argument)))
