"""Breaks a hardened design after it was read back."""

from dataclasses import replace


def with_node(hardened, name, **changes):
    """Each change is a field's new value, or a function of its old one."""

    def changed(node):
        new = {k: v(getattr(node, k)) if callable(v) else v for k, v in changes.items()}
        return replace(node, **new)

    nodes = tuple(changed(node) if node.name == name else node for node in hardened.netlist.nodes)
    assert nodes != hardened.netlist.nodes
    return replace(hardened, netlist=replace(hardened.netlist, nodes=nodes))
