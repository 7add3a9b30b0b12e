"""`benchctl plan PLANNER ...`"""

from benchctl import plugins
from benchctl.cli.common import Parser, choose, print_outcome
from benchctl.reduction import plan


def main(words: list[str]) -> int:
    name = choose("plan", "planner", words)
    planner = plugins.load("planner", name)
    parser = Parser(f"plan {name}", planner.summary)
    parser.add_json()
    parser.add_options(planner.options)
    args = parser.parse_args(words[1:])
    given = {option.name: getattr(args, option.name) for option in planner.options}
    return print_outcome(plan(name, given), args.json)
