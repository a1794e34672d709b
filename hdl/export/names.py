"""Legal, unique Verilog names."""

import re
from collections.abc import Iterable

from .design import Design, Scope, Word

__all__ = ["Namespace", "check_module_name", "is_identifier", "name_cells"]

MAX_NAME_LENGTH = 100

# SystemVerilog's too, since most tools read a `.v` file with them reserved.
_KEYWORD_LIST = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell chandle checker
class clocking cmos config const constraint context continue cover covergroup coverpoint cross
deassign default defparam design disable dist do edge else end endcase endchecker endclass
endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage
endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually
expect export extends extern final first_match for force foreach forever fork forkjoin function
generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies
import incdir include initial inout input inside instance int integer interconnect interface
intersect join join_any join_none large let liblist library local localparam logic longint
macromodule mailbox matches medium modport module nand negedge nettype new nexttime nmos nor
noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive
priority process program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect
pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg reject_on
release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime
s_until s_until_with scalared semaphore sequence shortint shortreal showcancelled signed small soft
solve specify specparam static string strong strong0 strong1 struct super supply0 supply1
sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit tran
tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until
until_with untyped use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while
wildcard wire with within wone wor wreal xnor xor
"""
_KEYWORDS = frozenset(_KEYWORD_LIST.split())


def is_identifier(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z_][A-Za-z0-9_$]*", name) is not None and name not in _KEYWORDS


def check_module_name(name: str, ports: Iterable[str] = ()) -> None:
    if name in _KEYWORDS:
        raise ValueError(f"`name` {name!r} is a Verilog keyword, not an identifier")
    if not is_identifier(name) or len(name) > MAX_NAME_LENGTH:
        raise ValueError(
            f"`name` {name!r} is no Verilog identifier: use up to {MAX_NAME_LENGTH} letters, "
            "digits and underscores, and do not start with a digit"
        )
    if name in ports:
        raise ValueError(f"`name` {name!r} is also a port of the module, which Verilator rejects")


class Namespace:
    """Hands out identifiers as near as possible to the names wanted."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)
        self._last_suffix: dict[str, int] = {}

    def claim(self, wanted: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_]", "_", wanted.replace("]", ""))
        if not is_identifier(stem):
            stem = f"n_{stem}"
        name = stem
        while name in self._taken:
            self._last_suffix[stem] = self._last_suffix.get(stem, 1) + 1
            name = f"{stem}_{self._last_suffix[stem]}"
        self._taken.add(name)
        return name


def name_cells(design: Design) -> None:
    """Name every gate, register and instance, uniquely within its scope."""
    for path, scope in design.top.walk():
        ports = [] if path else design.ports
        outputs = {port.word: port.name for port in reversed(ports) if not port.is_input}
        namespace = Namespace(port.name for port in ports)
        wanted = _wanted_names(scope)
        for cell in scope.cells:
            cell.name = outputs.get(cell.output) or namespace.claim(wanted.get(cell.output, "net"))
        for child in scope.children:
            child.name = namespace.claim(child.name)


def _wanted_names(scope: Scope) -> dict[Word, str]:
    """The first signal that is a cell's output, else the first that holds it."""
    outputs = {cell.output[0]: cell.output for cell in scope.cells}
    wanted: dict[Word, str] = {}
    for name, word in scope.signals:
        wanted.setdefault(word, name)
    for name, word in scope.signals:
        for index, net in enumerate(word):
            if net in outputs:
                wanted.setdefault(outputs[net], f"{name}_{index}")
    return wanted
