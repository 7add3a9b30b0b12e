"""Quick runs on the simulated time-domain bench."""

from benchctl.bench.bench_file import parse_bench
from tests.served import run

QUICK = {"window": "2.5ns", "averages": 16}
SCOPES = {
    "86100C": {"driver": "agilent86100"},
    "86100A": {"driver": "agilent86100", "model": "86100A", "reflection_channel": 3},
    "54750A": {"driver": "agilent86100", "model": "54750A"},
    "DSA8300": {"driver": "tek-dsa8300"},
    "by hand": {"driver": "manual"},
}


def scope_bench(scope="86100C", operator="simulated", **options):
    document = {
        "simulator": {"operator": operator},
        "instruments": {"sampler": SCOPES[scope] | options},
        "roles": {"scope": "sampler", "holder": "manual"},
    }
    return parse_bench(document, "sim")


def quick(name="materials", bench=None, sim=None, out=None, operator=None, **given):
    bench = bench or scope_bench()
    return run(name, QUICK | given, bench=bench, sim=sim, out=out, operator=operator)


def finished(*arguments, **keywords):
    ending = quick(*arguments, **keywords)
    assert ending.error is None
    return ending.outcome.to_json()


def codes(result):
    return {each["code"] for each in result["warnings"]}
