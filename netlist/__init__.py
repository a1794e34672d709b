"""The gate graph, and ways to get one."""

from typing import TYPE_CHECKING

from ..common.lazy_names import lazy_names
from .component import from_component
from .graph import Kind, Netlist, Node, Port
from .loading import load

if TYPE_CHECKING:
    from ..harden import Hardened, harden

__all__ = ["Hardened", "Kind", "Netlist", "Node", "Port", "from_component", "harden", "load"]

# These were released here, and belong to a folder above this one.
__getattr__ = lazy_names(__name__, {"..harden": ("Hardened", "harden")})
