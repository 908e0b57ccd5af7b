"""Compare tsslang with the oracle on many random models: python -m tests.differential --seeds 0:500"""

import argparse
import multiprocessing
import sys
import tempfile
from collections import Counter
from pathlib import Path

from .compare import METHODS, SOLVERS, Answer, disagreement, pair, runs, serve, styles
from .generator import FAMILIES, generate
from .oracle import Undecided, optimum
from .writer import write


class Worker:
    """Solves in a child process, so that a hang or a solver's crash costs one run."""

    def __init__(self, seconds):
        self.seconds, self.process = seconds, None

    def answer(self, text, run):
        if self.process is None:
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            self.process = context.Process(target=serve, args=(theirs,))
            self.process.start()
            theirs.close()
        self.pipe.send((text, run, self.seconds))
        try:
            if self.pipe.poll(2 * self.seconds + 30):
                return self.pipe.recv()
            message = "it ignored its time limit"
        except (EOFError, OSError):
            message = "the process died"
        self.stop()
        return Answer("crashed", message=message)

    def stop(self):
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self.process = None


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.differential", description=__doc__)
    parser.add_argument("--seeds", default="0:100", metavar="A:B", help="from A up to B, or one seed")
    parser.add_argument("--method", action="append", choices=METHODS, help="may be repeated")
    parser.add_argument("--solver", action="append", choices=["auto", *SOLVERS], help="may be repeated")
    parser.add_argument("--family", action="append", choices=FAMILIES, help="skip the other families")
    parser.add_argument("--runs", type=int, metavar="N", help="only N of each model's runs, at random")
    parser.add_argument("--pair", action="store_true", help="one run as written, and one in other units")
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="for each run")
    parser.add_argument("--show", action="store_true", help="print the models and their optima instead")
    folder = Path(tempfile.gettempdir()) / "tss-differential"
    parser.add_argument("--save", type=Path, default=folder, metavar="DIR", help="for models that disagree")
    return parser.parse_args()


def check(seed, model, arguments, worker, counts):
    try:
        best = optimum(model)
    except Undecided:
        counts["models that the oracle left undecided"] += 1
        return
    counts["models"] += 1
    chosen = runs(model, seed, arguments.method or METHODS, arguments.solver or SOLVERS, arguments.runs)
    for run in pair(model, seed) if arguments.pair else chosen:
        text = write(model, run.style)
        found = worker.answer(text, run)
        counts["runs"] += 1
        counts[found.status] += 1
        counts[f"{run.method} proved by {found.proved_by}"] += bool(found.proved_by)
        if fault := disagreement(model, best, run, found):
            counts["wrong" if "WRONG" in fault else "unfinished"] += 1
            counts["disagreements"] += 1
            path = arguments.save / f"{seed}-{run.form}.tss"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8")
            print(f"{path}{str(run).removeprefix(run.form)} [{model.family}]: {fault}", flush=True)
            if found.status == "rejected":
                return


def shown(seed):
    model = generate(seed)
    style = styles(model, seed)["plain"]
    try:
        best = f"{style.factor * optimum(model):.10g}"
    except Undecided as reason:
        best = f"not known: {reason}"
    return f"# seed {seed}, {model.family}; the optimum is {best}\n{write(model, style).rstrip()}"


def main():
    arguments = parse_arguments()
    start, _, end = arguments.seeds.partition(":")
    seeds = range(int(start), int(end or int(start) + 1))
    if arguments.show:
        print("\n\n".join(map(shown, seeds)))
        return 0
    counts, worker = Counter(models=0, runs=0, disagreements=0), Worker(arguments.time_limit)
    try:
        for seed in seeds:
            model = generate(seed)
            if model.family in (arguments.family or FAMILIES):
                check(seed, model, arguments, worker, counts)
    finally:
        worker.stop()
        print(", ".join(f"{name}: {count}" for name, count in counts.items() if count))
    return int(counts["disagreements"] > 0)


if __name__ == "__main__":
    sys.exit(main())
