"""The iris cavity on the simulator: accuracy, coverage, faults found, readings and time.

python -m benchmarks.cavity [GUIDES]
"""

import os
import sys
import tempfile
from contextlib import chdir
from unittest.mock import patch

import numpy as np

from benchctl.analysis.cavity.irises import size_for
from benchmarks.measuring import BENCHCTL, PYMEASURE_IMPORT, cost_of
from tests.cavity_runs import codes, covered, error, readings_a_point, run

METHODS = {"best estimate": "", "line width": "linewidth_", "substitution": "substitution_"}


def guides(count, first_seed):
    """Each has a bench of its own, and a loss between 0.02 and 2 dB."""
    for seed, loss_db in enumerate(np.geomspace(0.02, 2, count).tolist(), first_seed):
        yield loss_db, {"iris": size_for(loss_db)}, {"seed": seed, "loss_db": loss_db}


def accuracy(count, unplanned=False):
    """`unplanned` runs keep the small irises whatever the loss, and use a stored calibration."""
    points, warned = [], set()
    for loss_db, settings, sim in guides(count, 1000):
        if unplanned:
            run("iris-calibration", {"name": "pair"}, sim)
        given = {"calibration": "pair"} if unplanned else settings
        result = run("cavity-loss", given | {"resonances": 3}, sim)
        points += [(point, loss_db) for point in result["points"]]
        warned |= {(code, sim["seed"]) for code in codes(result)}
    print(f"{count} guides, {len(points)} resonances{', small irises, stored' * unplanned}")
    for name, method in METHODS.items():
        percent = 100 * np.abs([error(*each, method) for each in points])
        print(
            f"  {name}: 95 % are within {np.quantile(percent, 0.95):.2f} %, "
            f"{np.mean(percent <= 2):.1%} within 2 %, worst {percent.max():.2f} %; "
            f"intervals cover {np.mean([covered(*each, method) for each in points]):.1%}"
        )
    disagreeing = sum(code == "methods-disagree" for code, _ in warned)
    print(f"  the methods were said to disagree in {disagreeing} runs")


def local_faults(count):
    for name, share in (("sound", 0.0), ("dented, by a tenth of their loss,", 0.1)):
        results = (
            run("cavity-loss", settings | {"resonances": 8}, sim | {"dent_db": share * loss_db})
            for loss_db, settings, sim in guides(count, 2000)
        )
        flagged = sum("local-fault" in codes(each) for each in results)
        print(f"{flagged} of {count} guides that are {name} are flagged")


def go_no_go(count):
    right = 0
    for limit_db, _, sim in guides(count, 3000):
        batch = {"batch": f"{0.9 * limit_db},{1.1 * limit_db}"}
        parts = run("go-no-go", {"limit": limit_db}, sim | batch)["parts"]
        right += parts[0]["passed"] + (not parts[1]["passed"])
    print(f"go/no-go, 10 % either side of the limit: {right} of {2 * count} verdicts are right")


def readings():
    for name, resonances in (("the whole band", 0), ("one resonance alone", 1)):
        counts = [
            readings_a_point(settings | {"resonances": resonances}, sim)
            for _, settings, sim in guides(5, 4000)
        ]
        print(f"detector readings a point, {name}: {min(counts):.0f} to {max(counts):.0f}")


def speed():
    ours, peer = cost_of([*BENCHCTL, "run", "cavity-loss"], 3), cost_of(PYMEASURE_IMPORT, 3)
    times = ours.wall_s / peer.wall_s
    print(f"the whole band: {ours.wall_s:.1f} s, {times:.1f} times the import of PyMeasure")


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["BENCHCTL_HOME"] = folder
        with patch("benchctl.report.html.render_svg", return_value=b""):
            accuracy(count)
            accuracy(count // 2, unplanned=True)
            local_faults(count // 10)
            go_no_go(count // 10)
            readings()
    speed()
