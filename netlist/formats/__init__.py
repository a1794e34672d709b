"""A file for each format, with `SUFFIXES` and `read(sources)`, and its name in `_FORMATS`."""

from . import bench, blif, hdl, yosys_json

__all__ = ["READERS"]

_FORMATS = (bench, blif, yosys_json, hdl)

READERS = {suffix: module.read for module in _FORMATS for suffix in module.SUFFIXES}
