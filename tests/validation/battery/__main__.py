"""Print the table of one method: python -m tests.validation.battery METHOD [--half tuned]."""

import argparse
import importlib

from tests.validation.battery.harness import measure, row

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("method", help="a module of this folder, such as residence")
parser.add_argument("--half", choices=("tuned", "untuned"))
parser.add_argument("--only", default="", help="text in the names of the processes to run")
parser.add_argument("--trials", type=int, default=200)
parser.add_argument("--first-seed", type=int, default=0)
args = parser.parse_args()

print("| Half | Family | Process | Numbers | Ok | Ok but wrong | Width |")
print("|---|---|---|---|---|---|---|")
for process in importlib.import_module(f"tests.validation.battery.{args.method}").PROCESSES:
    half = "tuned" if process.tuned else "untuned"
    if args.only in process.name and args.half in (None, half):
        seeds = range(args.first_seed, args.first_seed + args.trials)
        print(row(half, process.family, process.name, measure(process, seeds)), flush=True)
