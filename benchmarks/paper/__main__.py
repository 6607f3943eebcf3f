"""Run the paper's experiments, and write their tables and figures."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

from benchmarks.paper import cases, gradients, history, ranks
from benchmarks.paper.settings import FULL, QUICK
from loram import LoramWarning, warm_up

EXPERIMENTS = {
    "gradients": gradients.run,
    "ranks": ranks.run,
    "history": history.run,
    "case-a": cases.case_a,
    "case-b": cases.case_b,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("setting", choices=("quick", "full"))
    parser.add_argument("--only", choices=EXPERIMENTS, action="append")
    parser.add_argument("--out", type=Path, default=Path("benchmarks/out"))
    parser.add_argument("--baseline-seconds", type=float, help="for one run (full: 600, quick: 30)")
    args = parser.parse_args()
    setting = QUICK if args.setting == "quick" else FULL
    if args.baseline_seconds:
        setting = replace(setting, baseline_seconds=args.baseline_seconds)

    args.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", LoramWarning)
    warm_up()
    warm_up("paper")
    for name in args.only or EXPERIMENTS:
        experiment = EXPERIMENTS[name]
        text = experiment(setting, args.out)
        (args.out / f"{name}.md").write_text(text, encoding="utf-8")
        print(f"## {name}\n\n{text}", flush=True)


if __name__ == "__main__":
    main()
