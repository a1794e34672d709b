import re
from dataclasses import replace
from itertools import count, pairwise

import numpy as np
import pytest
from pysat.solvers import Solver

from outvote.hdl import Voter, generate
from outvote.hdl.forms import forms_for
from outvote.netlist import Kind, from_component
from outvote.sim import Exhaustive, Patterns, inject, simulate
from support.tools import run, tool


@pytest.mark.parametrize(
    ("modules", "form"), [(n, form) for n in (5, 7, 9, 11, 13, 15, 17) for form in forms_for(n)]
)
def test_exhaustively(modules, form):
    outputs = simulate(Voter(modules=modules, form=form), Exhaustive())
    rows = np.arange(1 << modules)[:, None] >> np.arange(modules)[::-1] & 1
    majority = 2 * rows.sum(axis=1, keepdims=True) > modules
    expected = np.hstack([majority, rows != majority]) if form == "detecting" else majority
    assert np.array_equal(outputs, expected)


def differs_from_majority(netlist, split):
    """By SAT, against a unary counter. Splitting it as the voter does only speeds the proof."""
    solver, fresh = Solver(name="cadical195"), count(len(netlist.nodes) + 1)
    for out, node in enumerate(netlist.nodes, 1):
        ins = [net + 1 for net in node.inputs]
        if node.kind == "xor":
            a, b = ins
            solver.append_formula([[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]])
        elif node.kind != "input":
            sign = {"and": 1, "or": -1}[node.kind]
            solver.append_formula([[-sign * out, sign * net] for net in ins])
            solver.add_clause([sign * out, *(-sign * net for net in ins)])

    def add(left, right):
        total = [next(fresh) for _ in left + right]
        for i in range(len(left) + 1):
            for j in range(len(right) + 1):
                if i + j:
                    solver.add_clause(
                        [total[i + j - 1], *(-x for x in left[:i][-1:] + right[:j][-1:])]
                    )
                if i + j < len(total):
                    solver.add_clause([-total[i + j], *left[i : i + 1], *right[j : j + 1]])
        solver.append_formula([[more, -most] for more, most in pairwise(total)])
        return total

    def unary(bits):
        if len(bits) <= 1:
            return bits
        first, *others = map(unary, split(bits))
        for other in others:
            first = add(first, other)
        return first

    majority = unary([net + 1 for net in netlist.inputs])[len(netlist.inputs) // 2]
    y = netlist.outputs[0] + 1
    return solver.solve([majority, -y]) or solver.solve([-majority, y])


def in_halves(bits):
    return bits[: len(bits) // 2], bits[len(bits) // 2 :]


def in_full_counts(bits):
    first = (1 << len(bits).bit_length() - 1) - 1
    return bits[:first], bits[first:-1], bits[-1:]


@pytest.mark.parametrize("modules", [33, 63, 101])
@pytest.mark.parametrize(("form", "split"), [("counter", in_full_counts), ("sorter", in_halves)])
def test_by_sat_proof(form, split, modules):
    netlist = from_component(Voter(modules=modules, form=form))
    assert not differs_from_majority(netlist, split)

    nodes = list(netlist.nodes)
    victim = [net for net, node in enumerate(nodes) if node.kind == "and"][20]
    nodes[victim] = replace(nodes[victim], kind=Kind.OR)
    assert differs_from_majority(replace(netlist, nodes=tuple(nodes)), split)


@pytest.mark.parametrize("form", ["counter", "sorter"])
@pytest.mark.slow
def test_1001_lanes_on_random_and_boundary_cases(form):
    rng = np.random.default_rng(1)
    ramp = np.tri(1002, 1001, -1, dtype=np.uint8)
    near_tie = rng.permuted(np.repeat(ramp[499:503], 300, axis=0), axis=1)
    rows = np.vstack([ramp, ramp[:, ::-1], near_tie, rng.integers(0, 2, (500, 1001))])
    outputs = simulate(Voter(modules=1001, form=form), Patterns(rows))
    assert np.array_equal(outputs[:, 0], rows.sum(axis=1) > 500)


@pytest.mark.slow
def test_1001_lanes_take_fewer_and_nodes_than_epfls_voter(tmp_path):
    (tmp_path / "v.v").write_text(generate("voter", modules=1001))
    script = "read_verilog v.v; techmap; aigmap; write_aiger -ascii v.aag"
    run(tool("yosys"), "-q", "-p", script, cwd=tmp_path)
    inputs, ands = re.match(r"aag \d+ (\d+) 0 1 (\d+)", (tmp_path / "v.aag").read_text()).groups()
    assert int(inputs) == 1001
    assert int(ands) < 13_758


@pytest.mark.parametrize(("form", "modules"), [("minterm", 11), ("nand", 13), ("ban-naviner", 5)])
def test_a_form_past_its_limit_names_the_one_to_use(form, modules):
    with pytest.raises(ValueError, match=r"at most .* use the counter form"):
        Voter(form=form, modules=modules)


@pytest.mark.parametrize(("form", "critical"), [("ban-naviner", 4), ("kshirsagar-patrikar", 4)])
def test_the_mux_voters_still_have_single_points_of_failure(form, critical):
    campaign = inject(Voter(form=form))
    sites = {row["site"] for row in campaign.fault_list if row["class"] == "critical"}
    assert campaign.critical == critical
    assert sites == {"y", "x1->y" if form == "ban-naviner" else "x0->y"}
