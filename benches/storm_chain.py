"""Mean queue lengths of k-limited polling by the Storm model checker, on a truncated Markov chain.

    python storm_chain.py SPEC BUFFER...

It prints the means and the seconds, from writing the model to the last mean, as JSON. Storm's
options can be set once per process, and other options can give wrong numbers without an error.
"""

import json
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

import stormpy

# The fastest of some twenty settings on these chains.
OPTIONS = ["--gmm++:method", "bicgstab", "--gmm++:precond", "ilu", "--gmm++:precision", "1e-14"]


def prism_program(queues: list[dict[str, Any]], buffers: list[int]) -> str:
    """The server is at, or leaving, queue `at`. It may start `quota` more services; at 0 it is switching."""
    commands = []
    for i, (queue, buffer) in enumerate(zip(queues, buffers, strict=True)):
        following = (i + 1) % len(queues)
        k, serve, switch = queues[following]["k"], 1 / queue["service"], 1 / queue["switchover"]
        commands += [
            f"[] n{i} < {buffer} -> {queue['arrival_rate']} : (n{i}' = n{i} + 1);",
            f"[] at = {i} & quota > 0 & n{i} > 0 -> {serve} :",
            f"    (n{i}' = n{i} - 1) & (quota' = n{i} > 1 ? quota - 1 : 0);",
            f"[] at = {i} & quota = 0 -> {switch} : (at' = {following}) & (quota' = n{following} > 0 ? {k} : 0);",
        ]
    variables = [f"at : [0..{len(queues) - 1}];", f"quota : [0..{max(queue['k'] for queue in queues)}];"]
    variables += [f"n{i} : [0..{buffer}];" for i, buffer in enumerate(buffers)]
    rewards = [f'rewards "n{i}" true : n{i}; endrewards' for i in range(len(queues))]
    return "\n".join(["ctmc", "module server", *variables, *commands, "endmodule", *rewards])


def environment() -> Any:
    stormpy.developer.set_from_exploded_string(OPTIONS)
    settings = stormpy.developer.EnvironmentBuilder.build_environment()
    settings.solver().force_soundness = False
    settings.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.GMMXX)
    algorithm = stormpy.environments.SteadyStateDistributionAlgorithm.EQUATION_SYSTEM
    settings.modelchecker().steady_state_distribution_algorithm = algorithm
    return settings


def main() -> None:
    queues, settings = tomllib.loads(Path(sys.argv[1]).read_text())["queue"], environment()
    # Equal queues have one mean.
    names = [f"n{i}" for i in range(1 if all(queue == queues[0] for queue in queues) else len(queues))]
    started = time.perf_counter()
    with tempfile.NamedTemporaryFile("w", suffix=".sm") as file:
        file.write(prism_program(queues, [int(size) for size in sys.argv[2:]]))
        file.flush()
        program = stormpy.parse_prism_program(file.name, prism_compatibility=True)
    chain = stormpy.build_model(
        program, stormpy.parse_properties(";".join(f'R{{"{n}"}}=?[LRA]' for n in names), program)
    )
    result = stormpy.analysis.compute_steady_state_distribution(chain, environment=settings)
    chances = result.get_finite_value_vector()
    means = [sum(map(float.__mul__, chances, chain.reward_models[name].state_rewards)) for name in names]
    print(json.dumps({"means": means, "seconds": time.perf_counter() - started}), flush=True)


if __name__ == "__main__":
    main()
