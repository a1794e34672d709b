"""The gate graph, ways to get one, and its hardening."""

from .component import from_component
from .graph import Kind, Netlist, Node, Port
from .hardening import Hardened, harden
from .loading import load

__all__ = ["Hardened", "Kind", "Netlist", "Node", "Port", "from_component", "harden", "load"]
