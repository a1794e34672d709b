"""Redraws the main curves of the sources in docs/models.md.

Usage: python examples/paper_curves.py [FOLDER]   (default: build/curves)
"""

import sys
from pathlib import Path
from typing import Any

from outvote.reliability import sweep
from outvote.review import plot_sweep

TOPOLOGIES = "single,triple,staggered,zigzag,staggered-pair"

# File name: (model, quantity, swept options, fixed options). With a rate of 1, time is λt.
CURVES: dict[str, tuple[str, str, dict[str, str], dict[str, Any]]] = {
    "shooman-nmr": (
        "k-of-n",
        "reliability",
        {"time": "0:1.5:61", "modules": "1,3,5,9"},
        {"failure_rate": 1},
    ),
    "shooman-partitions": (
        "partitioned",
        "reliability",
        {"time": "0:3:61", "stages": "1,4,16"},
        {"failure_rate": 1},
    ),
    "shooman-voter-limit": (
        "k-of-n",
        "min_voter_reliability",
        {"module_reliability": "0.5:1:51", "modules": "3,5,11"},
        {},
    ),
    "mathur-spares": (
        "spares",
        "reliability",
        {"time": "0:2:61", "spares": "0,1,2,4"},
        {"failure_rate": 1},
    ),
    "malaiya-hybrid": (
        "hybrid",
        "reliability",
        {"modules": "3:10:8", "scheme": "A,B"},
        {"module_reliability": 0.9, "switch_complexity": 0.01},
    ),
    "malaiya-coverage": (
        "standby",
        "reliability",
        {"coverage": "0:1:21", "modules": "2,4"},
        {"module_reliability": 0.7},
    ),
    "amiri-mttf": (
        "repairable",
        "mttf",
        {"modules": "1,3,5,7,9", "repair_rate": "0,10,100"},
        {"failure_rate": 1},
    ),
    "lee-cascades": (
        "cascade",
        "unreliability",
        {"module_unreliability": "1e-5:1e-2:31:log", "topology": TOPOLOGIES},
        {"stages": 100, "voter_unreliability": 1e-5},
    ),
}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, (model, quantity, ranges, options) in CURVES.items():
        found = sweep(model, ranges, quantities=[quantity], **options)
        (folder / f"{name}.svg").write_bytes(plot_sweep(found, quantity))
        print(folder / f"{name}.svg")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/curves"))
