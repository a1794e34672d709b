"""The public designs, from their packages: `pip install ".[designs]"`."""

from importlib import import_module
from pathlib import Path
from typing import Any


def package(name: str) -> Path:
    return Path(import_module(f"pythondata_cpu_{name}").data_location)


def public_designs() -> dict[str, tuple[list[Path], dict[str, Any]]]:
    """{name: (files, the options of `load`)}."""
    pico, serv, vex, ibex = map(package, ("picorv32", "serv", "vexriscv", "ibex"))
    soc = [pico / f"picosoc/{name}.v" for name in ("picosoc", "spimemio", "simpleuart")]
    soc.append(pico / "picorv32.v")
    board = [pico / "picosoc/icebreaker.v", pico / "picosoc/ice40up5k_spram.v"]
    core = sorted(serv.glob("rtl/*.v"))
    parts = ("", "_arbiter", "_gpio", "_mux", "_ram", "_timer")
    computer = [*core, *(serv / f"servant/servant{part}.v" for part in parts)]
    program = {"memfile": serv / "sw/zephyr_hello.hex"}
    return {
        "picorv32": ([pico / "picorv32.v"], {"top": "picorv32"}),
        "picosoc": (soc, {"top": "picosoc"}),
        "icebreaker": ([*board, *soc], {"top": "icebreaker"}),
        "serv_rf_top": (core, {"top": "serv_rf_top"}),
        "servant": (computer, {"top": "servant", "parameters": program}),
        "VexRiscv_Min": ([vex / "VexRiscv_Min.v"], {"top": "VexRiscv"}),
        "VexRiscv_Full": ([vex / "VexRiscv_Full.v"], {"top": "VexRiscv"}),
        "ibex_top": _ibex(ibex),
    }


def _ibex(root: Path) -> tuple[list[Path], dict[str, Any]]:
    prim, generic = (root / f"vendor/lowrisc_ip/ip/{name}/rtl" for name in ("prim", "prim_generic"))
    wrappers = root / "dv/uvm/core_ibex/common/prim"
    files = [
        wrappers / "prim_pkg.sv",
        *(prim / f"prim_{name}_pkg.sv" for name in ("util", "secded", "mubi", "ram_1p")),
        root / "rtl/ibex_pkg.sv",
        *(
            path
            for path in sorted(root.glob("rtl/*.sv"))
            if not {"pkg", "tracer", "tracing"} & set(path.stem.split("_"))
        ),
        *(wrappers / f"prim_{name}.sv" for name in ("buf", "clock_gating")),
        *(generic / f"prim_generic_{name}.sv" for name in ("buf", "clock_gating")),
    ]
    folders = [prim, root / "vendor/lowrisc_ip/dv/sv/dv_utils"]
    return files, {"top": "ibex_top", "include_dirs": folders}
