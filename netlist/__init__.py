"""The gate graph, and ways to get one."""

from .component import from_component
from .graph import Kind, Netlist, Node, Port
from .loading import load

__all__ = ["Kind", "Netlist", "Node", "Port", "from_component", "load"]
