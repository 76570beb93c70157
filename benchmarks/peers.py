"""The native sampler beside each peer that is installed, on one core.

    python -m benchmarks.peers [--repeats N] [--only PEER]

Every run of a peer directly follows one of ours, and the ratio is taken pair by pair.
"""

import argparse
import os
import statistics

from abcbf_cli.workers import ONE_THREAD

os.environ.update(ONE_THREAD)
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def main() -> None:
    from benchmarks.samplers import find_peers, ours
    from benchmarks.work import WORKS, spread

    peers = find_peers()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=peers, action="append")
    options = parser.parse_args()
    if missing := [name for name, timer in peers.items() if timer is None]:
        print("Not installed:", ", ".join(missing))
    peers = {name: each for name, each in peers.items() if each and name in (options.only or peers)}
    ours(WORKS[0])  # loads the compiled code
    print(f"Median (least to most) of {options.repeats} runs.")
    for work in WORKS:
        pairs = {name: [] for name in peers}
        own = []
        for _ in range(options.repeats):
            for name, timer in peers.items():
                own.append(ours(work))
                if (theirs := timer(work)) is not None:
                    pairs[name].append((theirs, theirs / own[-1]))
            own.append(ours(work))
        print(f"\n{work.title}\n  {'abcbf':10} {spread([1e3 * each for each in own], '.3f')} ms")
        for name, found in pairs.items():
            if found:
                times, ratios = zip(*found, strict=True)
                target = f"; target {work.target}" if name == work.rival else ""
                print(
                    f"  {name:10} {1e3 * statistics.median(times):.2f} ms, "
                    f"{spread(ratios, '.1f')} times as long{target}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
