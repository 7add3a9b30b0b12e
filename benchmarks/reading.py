"""Time and peak memory to read a log, against pandas.read_csv. Give row counts to try others.

Each reading is made in a fresh process, with its imports done first. Both readers must deliver
the same two arrays: times in seconds, and values.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchctl.formats.reader import Reader

FORMS = ("seconds", "ISO dates", "decimal commas")
PIECE_ROWS = 200_000


def write_log(path, form, rows):
    rng = np.random.default_rng(0)
    with path.open("w", encoding="ascii", newline="") as file:
        file.write("time;null_db\r\n" if form == "decimal commas" else "time,null_db\n")
        for start in range(0, rows, PIECE_ROWS):
            tenths = np.arange(start, min(rows, start + PIECE_ROWS))
            times = tenths / 10
            if form == "ISO dates":
                times = (np.datetime64("2024-01-01", "ms") + 100 * tenths).astype(str)
            pairs = zip(times.tolist(), rng.normal(0, 1e-3, len(tenths)).tolist(), strict=True)
            text = "".join(f"{when},{value:.7f}\n" for when, value in pairs)
            if form == "decimal commas":
                text = text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
            file.write(text)


def with_benchctl(path, form):
    table = Reader().table(path)
    return table.times_s(table.time_column()), table.numbers(table.require("null_db"), "dB")


def with_pandas(path, form):
    """pandas is told the form, which benchctl has to find out."""
    if form == "ISO dates":
        frame = pd.read_csv(path, parse_dates=["time"], date_format="ISO8601")
        times_s = (frame["time"] - pd.Timestamp(0)).dt.total_seconds()
        return times_s.to_numpy(), frame["null_db"].to_numpy()
    frame = pd.read_csv(path, **({"sep": ";", "decimal": ","} if form == "decimal commas" else {}))
    return frame["time"].to_numpy(), frame["null_db"].to_numpy()


def peak_bytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # getrusage would count the parent's peak too
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(reader, path, form):
    before_bytes, start_s = psutil.Process().memory_info().rss, time.process_time()
    times_s, values = {"benchctl": with_benchctl, "pandas": with_pandas}[reader](Path(path), form)
    cost = time.process_time() - start_s, (peak_bytes() - before_bytes) / 1e6
    print(json.dumps([cost, [len(values), times_s.sum(), np.abs(values).sum()]]))


def compare(path, form, repeats=5):
    costs, sums = {"benchctl": [], "pandas": []}, {}
    for _ in range(repeats):
        for reader, found in costs.items():
            command = [sys.executable, __file__, "--measure", reader, str(path), form]
            cost, sums[reader] = json.loads(subprocess.check_output(command))
            found.append(cost)
    np.testing.assert_allclose(sums["benchctl"], sums["pandas"], rtol=1e-12)
    return (np.min(found, axis=0) for found in costs.values())


def main(sizes):
    print(f"{'':37}{'CPU time (s)':^27}{'peak memory (MB)':^27}")
    print(f"{'rows':>10}  {'form':15}{'file (MB)':>10}" + " benchctl   pandas    ratio" * 2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for rows in sizes:
            for form in FORMS:
                write_log(path, form, rows)
                (our_s, our_mb), (their_s, their_mb) = compare(path, form)
                print(
                    f"{rows:10,}  {form:15}{path.stat().st_size / 1e6:10.0f}"
                    f"{our_s:9.2f}{their_s:9.2f}{our_s / their_s:9.2f}"
                    f"{our_mb:9.0f}{their_mb:9.0f}{our_mb / their_mb:9.2f}",
                    flush=True,
                )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(*sys.argv[2:])
    else:
        main([int(float(word)) for word in sys.argv[1:]] or [10**6, 10**7])
