"""Runs the code blocks of docs/analysis.md as printed, and checks their results against the run's
own probes. The argument is the `sinew` command."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import duckdb
from numpy.testing import assert_allclose

page = (Path(__file__).parents[2] / "docs/analysis.md").read_text()
path = f"{Path(sys.argv[1]).parent}{os.pathsep}{os.environ['PATH']}"
names, queries = {}, []
for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
    if language == "sh":
        subprocess.run(["sh", "-ec", code], check=True, env=os.environ | {"PATH": path})
    elif language == "sql":
        queries.append(duckdb.sql(code).df())
    else:
        assert language == "python", language
        exec(code, names)

summary = json.loads(Path("run/summary.json").read_text())
probes = summary["probes"]
motion, held, stages, units = queries
for millimetres in [
    motion["motion_mm"].iloc[-1],
    names["motion"]["motion_mm"][-1],
    names["probes"]["motion"].iloc[-1] * 1e3,
    names["history"][-1][1] * 1e3,
]:
    assert_allclose(millimetres, probes["motion"]["final"] * 1e3, rtol=1e-3)
assert probes["motion"]["final"] > 1e-4

assert list(held["name"]) == ["insertion", "origin"]
assert_allclose(held["furthest_mm"], 0, atol=1e-4)
slowest = max(summary["stages"], key=lambda stage: stage["seconds"])
assert_allclose(stages.set_index("stage")["seconds"][slowest["name"]], slowest["seconds"], rtol=0.2)
assert json.loads(units["units"][0])["potential"] == "V"
assert_allclose(names["force"].max(), probes["origin"]["peak"], rtol=1e-6)
assert len(names["last"]) == summary["particles"]
assert_allclose(names["last"]["time"], summary["simulated_time"])
assert names["table"].num_rows == summary["particles"]
assert -0.1 < names["excited"]["potential"].min() < names["excited"]["potential"].max() < 0.06
print("all agree")
