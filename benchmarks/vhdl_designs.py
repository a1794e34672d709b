"""Seeded VHDL designs, in the styles that people write.

A design is a few fragments, each in a block or in an entity of its own. A fragment reads `x` and
`z` (8 bits), `s` (3 bits) and `e`, and drives `y` (8 bits). No index or number leaves its range.
"""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

from verilog_designs import Range

LIBRARIES = "library ieee;\nuse ieee.std_logic_1164.all;\nuse ieee.numeric_std.all;"
BYTE = "unsigned(7 downto 0)"


class Fragment(NamedTuple):
    """One that may show a U feeds no other."""

    declarations: str
    statements: str
    may_be_unset: bool = False


def _span(span: Range, first: int = 0, count: int | None = None) -> str:
    left, right = span.part(first, count or span.size)
    return f"{left} {'downto' if span.descends else 'to'} {right}"


def _index(span: Range, lines: str) -> str:
    """`lines` are three bits."""
    number = f"to_integer({lines})"
    if span.size == 4:
        number = f"to_integer(resize({lines}, 2))"
    elif span.size < 8:
        number = f"({number} mod {span.size})"
    return f"{number} + ({span.low})" if span.low else number


def _process(rng: Random, reset: str, body: str, variables: str = "") -> str:
    """With no reset, a synchronous one, or an asynchronous one."""
    edge = rng.choice(["rising_edge(clk)", "rising_edge(clk)", "clk'event and clk = '1'"])
    plain = f"process (clk) {variables} begin\n if {edge} then\n {body}\n end if; end process;"
    waiting = f"process {variables} begin wait until rising_edge(clk);\n {body}\n end process;"
    if not reset:
        return rng.choice([plain, plain, waiting])
    return rng.choice(
        [
            plain,
            f"process (clk) {variables} begin if {edge} then\n if rst = '1' then {reset} else\n"
            f" {body}\n end if; end if; end process;",
            f"process (clk, rst) {variables} begin if rst = '1' then {reset}\n"
            f" elsif {edge} then\n {body}\n end if; end process;",
        ]
    )


def _condition(rng: Random) -> str:
    operator = rng.choice(["<", "<=", ">", ">=", "=", "/="])
    number = rng.choice([0, 3, 7, 8, 15, 16, 20, 300])
    return rng.choice(
        [
            f"s {operator} {number}",
            f"{number} {operator} x(3 downto 0)",
            f"signed(s) {operator} {rng.choice([-9, -4, -1, 3, 4, 9])}",
            f"s {operator} to_integer(z(4 downto 0))",
            f"signed(x) {operator} signed(s)",
            f"x {operator} z(5 downto 0)",
            f'std_match(std_logic_vector(s), "{"".join(rng.choices("01-", k=3))}")',
            f"(s ?= \"{''.join(rng.choices('01-', k=3))}\") = '1'",
            "e = '1'",
            "(xor x) = '1'",
        ]
    )


def _value(rng: Random, depth: int) -> str:
    """Of eight bits."""
    if depth == 0:
        return rng.choice(["x", "z", "resize(s, 8)", f"to_unsigned({rng.randrange(256)}, 8)"])
    first = _value(rng, rng.randrange(depth))
    second = _value(rng, rng.randrange(depth))
    operator = rng.choice(["+", "-", "and", "or", "xor", "nand", "nor", "xnor"])
    shift = rng.choice(["shift_left", "shift_right", "rotate_left", "rotate_right"])
    division = rng.choice(["/", "mod", "rem"])
    return rng.choice(
        [
            *[f"({first} {operator} {second})"] * 3,
            f"({first} + {rng.randrange(200)})",
            f"{shift}({first}, {rng.choice(['to_integer(s)', '3'])})",
            f"unsigned(shift_right(signed({first}), to_integer(s)))",
            f"unsigned(resize(resize(signed({first}), {rng.randrange(2, 7)}), 8))",
            f"unsigned(resize(signed(x(3 downto 0)) * signed(s), 8) {rng.choice('+-')} 9)",
            f"unsigned({rng.choice(['abs ', '-'])}signed({first}))",
            f"resize(x(3 downto 0) {division} {rng.choice([3, 4, 16, 19])}, 8)",
            f"unsigned(resize(signed(z(3 downto 0)) {division} signed(s(1 downto 0) & '1'), 8))",
            "unsigned(to_signed(to_integer(signed(s)) * 5 - to_integer(x(2 downto 0)), 8))",
        ]
    )


def arithmetic(rng: Random) -> Fragment:
    body = f"if {_condition(rng)} then r <= {_value(rng, 2)};\n"
    body += f" elsif {_condition(rng)} then r <= r + {_value(rng, 1)}; end if;"
    return Fragment(
        f'signal r : {BYTE} := x"{rng.randrange(256):02x}";',
        f"{_process(rng, 'r <= to_unsigned(9, 8);', body)}\n"
        f"y <= r when {_condition(rng)} else {_value(rng, 2)};",
    )


def bit_select(rng: Random) -> Fragment:
    span = Range.draw(rng, rng.choice([4, 5, 8, 8]), negative=False)
    index = _index(span, "s")
    write = f"r({index}) <= x(0);"
    body = rng.choice(
        [
            write,
            f"if e = '1' then {write} end if;",
            f"if e = '1' then {write} elsif z(0) = '1' then r <= not r; end if;",
            f"r <= (others => '0'); {write}",
            f"if e = '1' then {write} end if; if z(1) = '1' then r({span.low}) <= z(2); end if;",
        ]
    )
    reset = rng.choice(["", "r <= (others => '1');"])
    return Fragment(
        f"signal r : unsigned({_span(span)}) := (others => '0');",
        f"{_process(rng, reset, body)}\n"
        f"y <= resize(r, 8) xor (7 => r({_index(span, 'z(2 downto 0)')}),"
        " 6 downto 0 => '0');",
    )


def slices(rng: Random) -> Fragment:
    span = Range.draw(rng, 16, negative=False)
    start = rng.choice(
        ["to_integer(s)", "4 * to_integer(s(1 downto 0))", "3 * to_integer(s(1 downto 0))"]
    )
    low = f"{start} + {span.low}"
    high = f"{start} + {span.low + 3}"
    part = f"{high} downto {low}" if span.descends else f"{low} to {high}"
    body = f"if e = '1' then r({part}) <= x(3 downto 0); end if;"
    return Fragment(
        f'signal r : unsigned({_span(span)}) := x"5a3c";',
        f"{_process(rng, rng.choice(['', 'r <= to_unsigned(77, 16);']), body)}\n"
        f"y <= r({part}) & r({_span(span, 5, 4)});",
    )


def ram(rng: Random) -> Fragment:
    rows = Range.draw(rng, rng.choice([4, 5, 6, 8, 8, 8]))
    word = Range.draw(rng, 8, negative=False)
    write = _index(rows, "s")
    read = rng.choice([write, _index(rows, "z(2 downto 0)")])
    is_variable = rng.random() < 0.35
    takes = ":=" if is_variable else "<="
    writing = rng.choice(
        [
            *[f"if e = '1' then m({write}) {takes} x; end if;"] * 2,
            f"if e = '1' then m({write})({_span(word, 0, 4)}) {takes} x(3 downto 0); end if;\n"
            f" if z(7) = '1' then m({write})({_span(word, 4, 4)}) {takes} x(7 downto 4); end if;",
            f"if e = '1' then m({write})({_index(word, 'z(5 downto 3)')}) {takes} x(0); end if;",
            f"if e = '1' then m({write}) {takes} x; end if;\n"
            f" if z(7) = '1' then m({read}) {takes} z; end if;",
        ]
    )
    reading = rng.choice(
        [
            f"q <= m({read});",
            f"if z(6) = '1' then q <= m({read}); end if;",
            f"if rst = '1' then q <= x\"00\"; else q <= m({read}); end if;",
        ]
    )
    contents = rng.choice(['(others => x"00")', f'({rows.low + 1} => x"5a", others => x"c3")'])
    declarations = (
        f"type words is array ({_span(rows)}) of unsigned({_span(word)});\n"
        f'signal q : {BYTE} := x"{rng.randrange(256):02x}";'
    )
    both = "\n ".join(rng.sample([writing, reading], 2))
    if is_variable:
        statements = _process(rng, "", both, f"variable m : words := {contents};")
    else:
        declarations += f"\nsignal m : words := {contents};"
        statements = rng.choice(
            [
                _process(rng, "", both),
                f"{_process(rng, '', writing)}\n{_process(rng, '', reading)}",
                f"{_process(rng, '', writing)}\nq <= m({read});",
            ]
        )
    return Fragment(declarations, f"{statements}\ny <= q;")


def delay_line(rng: Random) -> Fragment:
    rows = Range.draw(rng, rng.choice([3, 4]))
    loop = f"for i in {rows.low + 1} to {rows.high} loop m(i) <= m(i - 1); end loop;"
    body = f"if e = '1' then m({rows.low}) <= x; {loop} end if;"
    return Fragment(
        f'type words is array ({_span(rows)}) of {BYTE};\nsignal m : words := (others => x"11");',
        f"{_process(rng, 'm <= (others => to_unsigned(3, 8));', body)}\n"
        f"y <= m({_index(rows, 's')});",
    )


def table(rng: Random) -> Fragment:
    rows = Range.draw(rng, rng.choice([3, 4, 6, 8]))
    word = Range.draw(rng, rng.choice([3, 5, 6, 8]), negative=False)
    literals = ", ".join(f'"{rng.getrandbits(word.size):0{word.size}b}"' for _ in range(rows.size))
    numbers = ", ".join(str(rng.randint(-20, 100)) for _ in range(rows.size))
    row = _index(rows, "s")
    column = _index(word, "z(2 downto 0)")
    kind = rng.choice(["constant", "constant", "signal"])
    declarations, value = rng.choice(
        [
            (
                f"type rows is array ({_span(rows)}) of unsigned({_span(word)});\n"
                f"{kind} t : rows := ({literals});",
                rng.choice([f"resize(t({row}), 8)", f"(0 => t({row})({column}), others => e)"]),
            ),
            (
                f"type rows is array ({_span(rows)}, {_span(word)}) of std_logic;\n"
                f"constant t : rows := ({literals});",
                f"(0 => t({row}, {column}), others => e)",
            ),
            (
                f"type rows is array ({_span(rows)}) of integer range -20 to 100;\n"
                f"constant t : rows := ({numbers});",
                f"unsigned(to_signed(t({row}), 8))",
            ),
        ]
    )
    statement = rng.choice([f"q <= {value};", _process(rng, "", f"q <= {value};")])
    return Fragment(f'{declarations}\nsignal q : {BYTE} := x"07";', f"{statement}\ny <= q;")


def records(rng: Random) -> Fragment:
    """The two-process style."""
    taps = Range.draw(rng, 4)
    return Fragment(
        f"""type phases is (idle, busy, done);
type nibbles is array ({_span(taps)}) of unsigned(3 downto 0);
type state is record
  phase : phases; count : integer range -2 to 5; taps : nibbles; flag : boolean;
end record;
constant start : state := (idle, -2, (others => x"6"), false);
signal r, following : state := start;""",
        f"""process (all) variable v : state; begin
 v := r;
 case r.phase is
  when idle => if {_condition(rng)} then v.phase := busy; v.count := -2; end if;
  when busy =>
   v.taps({_index(taps, "s")}) := x(3 downto 0);
   if r.count = 5 then v.phase := done; else v.count := r.count + 1; end if;
  when done => v.flag := not r.flag; v.phase := idle;
 end case;
 following <= v;
end process;
{_process(rng, "r <= start;", "r <= following;")}
y <= r.taps({_index(taps, "z(2 downto 0)")}) & unsigned(to_signed(r.count, 4)) when r.flag
  else to_unsigned(phases'pos(r.phase), 8);""",
    )


def array_of_records(rng: Random) -> Fragment:
    rows = Range.draw(rng, rng.choice([3, 4, 8]))
    write = _index(rows, "s")
    read = _index(rows, "z(2 downto 0)")
    body = f"if e = '1' then m({write}).tag <= x(2 downto 0); m({write}).valid <= z(7); end if;"
    reset = rng.choice(["", "for i in m'range loop m(i).valid <= '0'; end loop;"])
    return Fragment(
        "type entry is record valid : std_logic; tag : unsigned(2 downto 0); end record;\n"
        f"type entries is array ({_span(rows)}) of entry;\n"
        "signal m : entries := (others => ('0', \"101\"));",
        f'{_process(rng, reset, body)}\ny <= "0000" & m({read}).valid & m({read}).tag;',
    )


def variables(rng: Random) -> Fragment:
    body = rng.choice(
        [
            "n := 0; for i in x'range loop if x(i) = '1' then n := n + 1; end if; end loop;",
            "n := 9; for i in z'reverse_range loop "
            "if z(i) = '1' then n := i; exit; end if; end loop;",
            "if e = '1' then if n = 11 then n := 0; else n := n + 1; end if; end if;",
            "v(to_integer(s)) := e; n := to_integer(v(2 downto 0));",
        ]
    )
    declared = f'variable n : natural range 0 to 11 := 2; variable v : {BYTE} := x"0f";'
    steps = f"{body}\n v := v + n; if {_condition(rng)} then q <= v; end if;"
    return Fragment(
        f'signal q : {BYTE} := x"00";', f"{_process(rng, 'n := 0;', steps, declared)}\ny <= q;"
    )


def choices(rng: Random) -> Fragment:
    first, second, third = (_value(rng, 1) for _ in range(3))
    return Fragment(
        f"signal n : natural range 0 to 7;\nsignal w : {BYTE};",
        "n <= to_integer(s);\n"
        + rng.choice(
            [
                f'with s select w <= {first} when "000" | "101", {second} when "011", '
                f"{third} when others;",
                f"process (all) begin case n is when 0 => w <= {first};\n"
                f" when 2 to 4 => w <= {second};"
                f" when others => w <= {third}; end case; end process;",
                f"process (all) begin w <= {first}; w(n) <= e; end process;",
            ]
        )
        + "\ny <= w;",
    )


def latch(rng: Random) -> Fragment:
    """The bench opens and shuts `gate` while all else is steady."""
    holding = rng.choice(
        [
            "l <= x(3 downto 0) when gate = '1';",
            "l <= x\"3\" when rst = '1' else z(3 downto 0) when gate = '1';",
            "process (all) begin if gate = '1' then l(1 downto 0) <= s(1 downto 0); end if;\n"
            " l(3 downto 2) <= x(1 downto 0); end process;",
            "process (all) variable v : unsigned(3 downto 0); begin\n"
            " if gate = '1' and e = '1' then v := x(3 downto 0); end if; l <= v; end process;",
        ]
    )
    statements = rng.sample([holding, _process(rng, "", "r <= l;"), "y <= l & r;"], 3)
    start = rng.choice(["", ' := x"9"'])
    return Fragment(f"signal l, r : unsigned(3 downto 0){start};", "\n".join(statements), True)


def generated(rng: Random) -> Fragment:
    span = Range.draw(rng, 4)
    return Fragment(
        f"type pairs is array ({_span(span)}) of unsigned(1 downto 0);\nsignal chain : pairs;",
        f"""stages : for i in chain'range generate
 signal r : unsigned(1 downto 0) := to_unsigned(i - ({span.low}), 2);
begin
 first : if i = {span.low} generate r <= x(1 downto 0) when rising_edge(clk); end generate;
 later : if i > {span.low} generate
  {_process(rng, "", "if e = '1' then r <= chain(i - 1) + s(1 downto 0); end if;")}
 end generate;
 chain(i) <= r;
end generate;
y <= chain({span.high}) & chain({_index(span, "s")}) & z(3 downto 0);""",
    )


FRAGMENTS: list[Callable[[Random], Fragment]] = [
    *(arithmetic, arithmetic, arithmetic, bit_select, slices, ram, ram, ram, delay_line, table),
    *(table, records, array_of_records, variables, choices, latch, generated),
]
_PORTS = (
    f"port (clk, rst, gate : in std_logic; x, z : in {BYTE}; s : in unsigned(2 downto 0);\n"
    f"  e : in std_logic; y : out {BYTE});"
)


def vhdl_design(seed: int) -> tuple[str, int]:
    """(the text of the entity `top` and those below, the width of its output `y`)."""
    rng = Random(seed)
    words = ["a", "b"]
    entities = []
    body = []
    count = rng.randint(1, 3)
    for number in range(count):
        fragment = rng.choice(FRAGMENTS)(rng)
        x, z = rng.sample(words, 2)
        inside = f"{fragment.declarations}\nbegin\n{fragment.statements}\nend"
        if rng.random() < 0.5:
            entities.append(
                f"{LIBRARIES}\nentity part{number} is\n{_PORTS}\nend;\n"
                f"architecture rtl of part{number} is\n{inside};"
            )
            pins = f"clk, rst, gate, {x}, {z}, s, e, y{number}"
            body.append(f"u{number} : entity work.part{number} port map ({pins});")
        else:
            names = f"alias x is {x}; alias z is {z}; alias y is y{number};"
            body.append(f"f{number} : block\n{names}\n{inside} block;")
        if not fragment.may_be_unset:
            words.append(f"y{number}")
    outputs = [f"y{number}" for number in range(count)]
    top = f"""{LIBRARIES}
entity top is
  port (clk, rst, gate : in std_logic;
    given : in unsigned({_span(Range.draw(rng, 8, negative=False))});
    b : in {BYTE}; s : in unsigned(2 downto 0); e : in std_logic;
    y : out unsigned({8 * count - 1} downto 0));
end;
architecture rtl of top is
signal a, {", ".join(outputs)} : {BYTE};
begin
a <= given;"""
    lines = [*entities, top, *body, f"y <= {' & '.join(outputs)};", "end;", ""]
    return "\n".join(lines), 8 * count
