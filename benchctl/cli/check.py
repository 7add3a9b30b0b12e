"""`benchctl check`"""

import sys
from collections.abc import Mapping

from benchctl.bench.bench_file import BenchFile, load_bench
from benchctl.bench.operator import Action, Operator
from benchctl.bench.tape import Tape
from benchctl.cli.attend import add_bench_options
from benchctl.cli.common import Parser, pairs, print_outcome
from benchctl.report.terminal import printable
from benchctl.runs.check import check_bench
from benchctl.runs.check_report import check_outcome, exit_status
from benchctl.runs.transcript import Transcript


class _Onlooker(Operator):
    def tell(self, text: str, actions: tuple[Action, ...] = ()) -> None:
        print(printable(text), file=sys.stderr)


def main(words: list[str]) -> int:
    parser = Parser("check")
    parser.add_argument(
        "--bench", default="sim", metavar="NAME|FILE", help="a bench file; by default, sim"
    )
    add_bench_options(parser)
    parser.add_json()
    args = parser.parse_args(words)
    tape = Transcript(args.transcript) if args.transcript else Tape()
    return report_check(load_bench(args.bench), pairs(args.sim, "--sim"), tape, args.json)


def report_check(bench_file: BenchFile, sim: Mapping[str, str], tape: Tape, as_json: bool) -> int:
    check = check_bench(bench_file, sim, _Onlooker(), tape)
    print_outcome(check_outcome(check), as_json)
    return exit_status(check)
