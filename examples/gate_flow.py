"""Counts the units through a run's busiest gate with PedPy, and holds that against Throng's own flow.

throng run --out demo --trajectory demo/trajectory.txt
python examples/gate_flow.py demo
"""

import json
import sys
from pathlib import Path

import pandas as pd
import pedpy


def flow(times: "pd.Series[float]") -> float:
    """Units a second, from the first through the gate to the last."""
    return float((len(times) - 1) / (times.max() - times.min()))


def main(folder: Path) -> int:
    crossings = pd.read_csv(folder / "crossings.csv")
    gate = crossings["gate"].mode()[0]
    own = crossings[crossings["gate"] == gate].groupby("unit")["time"].min()

    ends = json.loads((folder / "metrics.json").read_text())["gates"][gate]["ends"]
    trajectory = pedpy.load_trajectory(trajectory_file=folder / "trajectory.txt")
    _, frames = pedpy.compute_n_t(
        traj_data=trajectory, measurement_line=pedpy.MeasurementLine(ends)
    )
    theirs = frames["frame"] / trajectory.frame_rate

    for name, times in [("Throng", own), ("PedPy", theirs)]:
        print(f"{name:7}gate {gate}: {len(times)} units, {flow(times):.2f} a second")
    return int(len(own) != len(theirs) or abs(flow(theirs) / flow(own) - 1) > 0.02)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
