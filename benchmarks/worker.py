"""One contender in a process of its own: `worker.py MODULE.MAKER ARGUMENTS_AS_JSON`.

For each seed on standard input it runs once, and answers with a line of JSON. The first answer's
times include the imports and the compilation.
"""

import json
import re
import resource
import sys
import time
from importlib import import_module
from pathlib import Path

MISSING = 3
"""The exit code where a library or the C compiler is not installed."""


def clocks() -> tuple[float, float]:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime, time.perf_counter()


def peak_bytes() -> int:
    """Linux's `ru_maxrss` starts at the parent's size, so it serves only on macOS."""
    if (status := Path("/proc/self/status")).exists():
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def serve(module: str, maker: str, arguments: str) -> None:
    run = None
    for seed in sys.stdin:
        cpu, wall = clocks()
        try:
            run = run or getattr(import_module(module), maker)(**json.loads(arguments))
        except (ModuleNotFoundError, FileNotFoundError) as error:
            print(f"{maker} is missing: {error}", file=sys.stderr)
            sys.exit(MISSING)
        final = run(int(seed))
        cpu_after, wall_after = clocks()
        answer = {
            "cpu": cpu_after - cpu,
            "wall": wall_after - wall,
            "peak": peak_bytes(),
            "mean": final.mean(axis=1).tolist(),
            "spread": final.std(axis=1).tolist(),
            "paths": final.shape[1],
        }
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    module, maker = sys.argv[1].split(".")
    serve(module, maker, sys.argv[2])
