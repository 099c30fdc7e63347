"""Memory and CPU time over many resets of each environment: python benchmarks/learning.py [RESETS]"""

import sys
import time

import psutil

from sixtyhop.learning import AssociationEnv, ClientsEnv


def step(env: AssociationEnv | ClientsEnv) -> None:
    if isinstance(env, AssociationEnv):
        env.step(env.action_space.sample())
    else:
        env.step({name: env.action_space(name).sample() for name in env.agents})


def main(resets: int) -> None:
    marks = [resets * tenth // 10 for tenth in (1, 5, 10)]
    print(f"`blockage`, a reset and a step   CPU ms   resident MB after {', '.join(map(str, marks))} resets")
    for level in ("snapshot", "frames"):
        for kind in (AssociationEnv, ClientsEnv):
            env = kind("blockage", level, step_intervals=1 if level == "frames" else None)
            resident_mb, started_s = [], time.process_time()
            for count in range(1, resets + 1):
                env.reset(seed=count)
                step(env)
                if count in marks:
                    resident_mb.append(f"{psutil.Process().memory_info().rss / 1e6:8.1f}")
            cpu_ms = (time.process_time() - started_s) / resets * 1000
            print(f"{kind.__name__:<16}{level:<15}{cpu_ms:8.0f}", *resident_mb, flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
