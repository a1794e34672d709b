"""Seeded Verilog designs, in the styles that people write.

A design is a few fragments, each in the top or in a module of its own. A fragment reads `@x` and
`@z` (8 bits), `@s` (3 bits) and `@e`, and drives `@y` (8 bits); `@` stands for its prefix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple


class Fragment(NamedTuple):
    """One that may show an x feeds no other, since an `if` would make a guess of it."""

    text: str
    may_be_x: bool = False


@dataclass(frozen=True)
class Range:
    low: int
    size: int
    descends: bool

    @classmethod
    def draw(cls, rng: Random, size: int, *, negative: bool = True) -> "Range":
        lows = [0, 0, 0, 1, 3, 8] + ([-2, -size + 1, -size - 1] if negative else [])
        return cls(rng.choice(lows), size, rng.random() < 0.5)

    @property
    def high(self) -> int:
        return self.low + self.size - 1

    def part(self, first: int, count: int) -> tuple[int, int]:
        """The left and right index of `count` elements, from the `first` lowest."""
        low = self.low + first
        high = low + count - 1
        return (high, low) if self.descends else (low, high)

    def select(self, first: int, count: int) -> str:
        return "[{}:{}]".format(*self.part(first, count))

    def __str__(self) -> str:
        return self.select(0, self.size)


def _index(rng: Random, span: Range, lines: str, bits: int) -> str:
    """An expression that runs up from the range's lowest index."""
    if span.low == 0:
        return lines
    if span.low > 0 and rng.random() < 0.7:
        return f"{lines} + {span.low}"
    if span.low == -(1 << bits - 1):
        return f"$signed({lines})"
    return f"$signed({{1'b0, {lines}}}) + ({span.low})"


def _clocked(rng: Random, register: str, statement: str) -> str:
    """With no reset, a synchronous one, or an asynchronous one."""
    value = rng.randrange(16)
    return rng.choice(
        [
            f"always @(posedge clk) begin {statement} end",
            f"always @(posedge clk) if (rst) {register} <= {value}; else begin {statement} end",
            f"always @(posedge clk or posedge rst) if (rst) {register} <= {value}; "
            f"else begin {statement} end",
        ]
    )


def _expression(rng: Random, depth: int) -> str:
    if depth == 0:
        operands = ["@x", "@z", "@s", "@e", "$signed(@x)", "$signed(@z)", "$signed(@s)", "@x[6:2]"]
        return rng.choice([*operands, "-3", "4'sd9", "8'd200", str(rng.randrange(300))])
    first, second, third = (_expression(rng, rng.randrange(depth)) for _ in range(3))
    operator = rng.choice("+ - & | ^ ~^ < <= > >= == != && ||".split())  # noqa: SIM905
    return rng.choice(
        [
            *[f"({first} {operator} {second})"] * 5,
            f"({first} {rng.choice(['<<', '>>', '>>>', '<<<'])} @s)",
            f"({rng.choice('~-!&|^')}({first}))",
            f"({first} ? {second} : {third})",
            f"{{@s, @z[{rng.randrange(8)}], {{2{{@x[1:0]}}}}}}",
            f"($signed(@x[3:0]) * {rng.choice(['$signed(@s)', '@s', '3'])})",
        ]
    )


def arithmetic(rng: Random) -> Fragment:
    sign = rng.choice(["", "signed "])
    return Fragment(f"""
        reg {sign}[{rng.randrange(3, 12)}:0] @r = {rng.randrange(8)};
        {_clocked(rng, "@r", f"if ({_expression(rng, 1)}) @r <= {_expression(rng, 3)};")}
        assign @y = @r + {_expression(rng, 2)};""")


def division(rng: Random) -> Fragment:
    first, second = rng.choice([("@x[4:0]", "@s"), ("$signed(@x[4:0])", "$signed(@s)")])
    return Fragment(
        f"wire [4:0] @q = {first} {rng.choice('/%')} {second}; assign @y = @q;", may_be_x=True
    )


def bit_select(rng: Random) -> Fragment:
    span = Range.draw(rng, rng.choice([3, 5, 8, 8]))
    index = _index(rng, span, "@s", 3)
    return Fragment(
        f"""
        reg {span} @r = 5;
        {_clocked(rng, "@r", f"if (@e) @r[{index}] <= @x[0]; else if (@z[0]) @r <= @z;")}
        wire {span} @w = @x;
        assign @y = {{@r[{index}], @w[{index}], @r{span.select(0, 3)}, @w{span.select(1, 2)}}};""",
        may_be_x=span.size < 8,
    )


def part_select(rng: Random) -> Fragment:
    span = Range.draw(rng, rng.choice([12, 16, 16]))
    start = _index(rng, span, rng.choice(["@s", "{@s[1:0], 2'b00}", "{1'b0, @s}"]), 5)
    written = rng.choice([f"{start} +: 4", f"{start} + 3 -: 4"])
    return Fragment(
        f"""
        reg {span} @r = 16'h5a3c;
        {_clocked(rng, "@r", f"if (@e) @r[{written}] <= @x[3:0];")}
        assign @y = {{@r[{start} +: 3], @r{span.select(4, 5)}}};""",
        may_be_x=span.size < 16,
    )


def _filled(rng: Random, rows: Range) -> str:
    value = rng.choice(["0", "@k * 37 + 5"])
    loop = f"for (@k = {rows.low}; @k <= {rows.high}; @k = @k + 1)"
    return f"integer @k; initial {loop} @m[@k] = {value};"


def ram(rng: Random) -> Fragment:
    rows = Range.draw(rng, rng.choice([4, 5, 6, 8, 8, 8]))
    word = Range.draw(rng, 8)
    write = _index(rng, rows, "@s", 3)
    read = rng.choice([write, _index(rng, rows, "@z[2:0]", 3)])
    writing = rng.choice(
        [
            f"if (@e) @m[{write}] <= @x;",
            f"if (@e) @m[{write}]{word.select(0, 4)} <= @x[3:0]; "
            f"if (@z[7]) @m[{write}]{word.select(4, 4)} <= @x[7:4];",
            f"for (@j = 0; @j < 2; @j = @j + 1) if (@z[6 + @j]) "
            f"@m[{write}][{word.low} + 4 * @j +: 4] <= @x[4 * @j +: 4];",
            f"if (@e) @m[{write}][{_index(rng, word, '@z[5:3]', 3)}] <= @x[0];",
            f"if (@e) @m[{write}] <= @x; if (@z[7]) @m[{read}] <= @z;",
        ]
    )
    reading = rng.choice(
        [
            f"wire [7:0] @q = @m[{read}];",
            f"reg [7:0] @q = 0; always @(posedge clk) @q <= @m[{read}];",
            f"reg [7:0] @q = 0; always @(posedge clk) if (!@e) @q <= @m[{read}];",
            f"reg [7:0] @q = 0; always @(posedge clk) @q <= @e ? @x : @m[{read}];",
            f"reg [7:0] @q = 0; always @(posedge clk) if (rst) @q <= 0; else @q <= @m[{read}];",
            f"reg [7:0] @q = 0; always @(posedge clk) begin "
            f"if (@z[4]) @q[3:0] <= @m[{read}]{word.select(0, 4)}; "
            f"if (@z[5]) @q[7:4] <= @m[{read}]{word.select(4, 4)}; end",
            f"reg [2:0] @a = 0; always @(posedge clk) @a <= @s; "
            f"wire [7:0] @q = @m[{_index(rng, rows, '@a', 3)}];",
        ]
    )
    return Fragment(
        f"""
        reg {word} @m {rows}; {_filled(rng, rows)} integer @j;
        always @(posedge clk) begin {writing} end
        {reading}
        assign @y = @q;""",
        may_be_x=rows.size < 8,
    )


def two_port_ram(rng: Random) -> Fragment:
    """The ports never write one word together, which would be a race."""
    rows = Range.draw(rng, 8)
    first = _index(rng, rows, "@s", 3)
    second = _index(rng, rows, "@z[2:0]", 3)
    return Fragment(f"""
        reg [7:0] @m {rows}; {_filled(rng, rows)} reg [7:0] @p = 0, @q = 0;
        always @(posedge clk) begin if (@e) @m[{first}] <= @x; @p <= @m[{first}]; end
        always @(posedge clk) begin
          if (@z[7] && @s != @z[2:0]) @m[{second}] <= @z;
          if (@z[6]) @q <= @m[{second}];
        end
        assign @y = @p ^ @q;""")


def delay_line(rng: Random) -> Fragment:
    rows = Range.draw(rng, rng.choice([3, 4, 4]))
    word = Range.draw(rng, 8)
    loop = f"for (@j = {rows.low + 1}; @j <= {rows.high}; @j = @j + 1)"
    shift = f"@m[{rows.low}] <= @x; {loop} @m[@j] <= @m[@j - 1];"
    clear = f"for (@j = {rows.low}; @j <= {rows.high}; @j = @j + 1) @m[@j] <= 1;"
    events = rng.choice(["posedge clk", "posedge clk or posedge rst"])
    tap = rng.choice([_index(rng, rows, "@s[1:0]", 2), str(rows.high)])
    return Fragment(
        f"""
        reg {word} @m {rows}; integer @j;
        always @({events}) if (rst) begin {clear} end else if (@e) begin {shift} end
        assign @y = @m[{tap}] ^ @m[{rows.low}]{word.select(2, 3)};""",
        may_be_x=rows.size < 4,
    )


def grid(rng: Random) -> Fragment:
    rows = Range.draw(rng, 2, negative=False)
    columns = Range.draw(rng, rng.choice([3, 4]), negative=False)
    write = f"[{_index(rng, rows, '@s[2]', 1)}][{_index(rng, columns, '@s[1:0]', 2)}]"
    # Icarus takes a column past the end for one of the next row.
    column = f"(@z[1:0] % 3'd{columns.size})"
    read = f"[{_index(rng, rows, '@z[2]', 1)}][{_index(rng, columns, column, 2)}]"
    return Fragment(
        f"""
        reg [7:0] @m {rows}{columns};
        always @(posedge clk) if (@e && @s[1:0] < {columns.size}) @m{write} <= @x;
        assign @y = @m{read};""",
        may_be_x=True,
    )


def table(rng: Random) -> Fragment:
    values = [rng.randrange(256) for _ in range(8)]
    items = " ".join(f"{place}: @t = 8'd{value};" for place, value in enumerate(values[:6]))
    rows = Range.draw(rng, 8)
    words = " ".join(f"@m[{rows.low + place}] = {value};" for place, value in enumerate(values))
    bits = Range.draw(rng, 40)
    return Fragment(
        rng.choice(
            [
                f"function [7:0] @t(input [2:0] at); case (at) {items} default: @t = 0; endcase "
                "endfunction assign @y = @t(@s);",
                f"reg [7:0] @m {rows}; initial begin {words} end reg [7:0] @q = 0; "
                f"always @(posedge clk) @q <= @m[{_index(rng, rows, '@s', 3)}]; assign @y = @q;",
                f"localparam {bits} @T = 40'd{rng.getrandbits(40)}; "
                f"assign @y = @T[$signed({{1'b0, @s}}) * 4 + ({bits.low}) +: 8];",
            ]
        )
    )


def state_machine(rng: Random) -> Fragment:
    codes = rng.choice([(0, 1, 2, 3), (1, 2, 4, 8), (0, 5, 6, 15)])
    states = ", ".join(f"@S{number} = 4'd{code}" for number, code in enumerate(codes))
    kind = rng.choice(["casez", "casex"])
    return Fragment(f"""
        localparam {states}; reg [3:0] @state = @S0, @next; reg [3:0] @out;
        always @* begin
          @next = @state; @out = 0;
          case (@state)
            @S0: if (@e) @next = @S1;
            @S1, @S2: {kind} ({{@s, @e}})
              4'b1??0: begin @next = @S3; @out = @x; end
              4'b?1?1: @next = @S2;
              default: @out = 3;
            endcase
            default: begin @next = @S0; @out = @z[7:4]; end
          endcase
        end
        always @(posedge clk) @state <= rst ? @S0 : @next;
        assign @y = {{@state, @out}};""")


def variables(rng: Random) -> Fragment:
    span = Range.draw(rng, 8)
    body = rng.choice(
        [
            f"n = 0; for (i = {span.low}; i <= {span.high}; i = i + 1) n = n + v[i];",
            f"n = 15; for (i = {span.high}; i >= {span.low}; i = i - 1) if (v[i]) n = i;",
            f"n = @r; v[{span.low}] = ^n; n = n + v; if (n > 100) n = n - v{span.select(2, 4)};",
        ]
    )
    return Fragment(f"""
        reg [7:0] @r = 0;
        always @(posedge clk) begin : @block
          reg {span} v; reg [7:0] n; integer i;
          v = @x ^ @z; {body} @r <= n;
        end
        assign @y = @r;""")


def latch(rng: Random) -> Fragment:
    """The bench opens and shuts `gate` while all else is steady."""
    body = rng.choice(
        [
            "if (gate) @l = @x[3:0];",
            "if (rst) @l = 4'd3; else if (gate) @l = @z[3:0];",
            "begin if (gate && @e) @l[1:0] = @s[1:0]; if (gate) @l[3:2] = @x[1:0]; end",
        ]
    )
    return Fragment(
        f"""
        reg [3:0] @l, @r; always @* {body}
        always @(posedge clk) @r <= @l;
        assign @y = {{@l, @r}};""",
        may_be_x=True,
    )


def generated(rng: Random) -> Fragment:
    span = Range.draw(rng, 4, negative=False)
    return Fragment(f"""
        wire [1:0] @chain {span}; genvar @g;
        generate for (@g = {span.low}; @g <= {span.high}; @g = @g + 1) begin : @stage
          reg [1:0] r = @g;
          if (@g == {span.low}) begin always @(posedge clk) r <= @x[1:0]; end
          else begin always @(posedge clk) if (@e) r <= @chain[@g - 1] + @s; end
          assign @chain[@g] = r;
        end endgenerate
        assign @y = {{@chain[{span.high}], @chain[{_index(rng, span, "@s[1:0]", 2)}], @z[3:0]}};""")


FRAGMENTS: list[Callable[[Random], Fragment]] = [
    *(arithmetic, arithmetic, division, bit_select, part_select, ram, ram, ram, two_port_ram),
    *(delay_line, grid, table, state_machine, variables, latch, generated),
]


def _named(text: str, prefix: str) -> str:
    lines = text.replace("@(", "\0(").replace("@*", "\0*").replace("@", prefix).replace("\0", "@")
    return "\n".join(line.removeprefix(" " * 6) for line in lines.strip("\n").splitlines())


def verilog_design(seed: int) -> tuple[str, int]:
    """(the text of the module `top` and those below, the width of its output `y`)."""
    rng = Random(seed)
    words = ["a", "b"]
    modules = []
    body = []
    count = rng.randint(1, 3)
    for number in range(count):
        fragment = rng.choice(FRAGMENTS)(rng)
        x, z = rng.sample(words, 2)
        given = f"{x}, {z}, {rng.choice(['s', f'{z}[4:2]'])}, e"
        body.append(f"  wire [7:0] y{number};")
        if rng.random() < 0.4:
            ports = "input clk, rst, gate, input [7:0] x, z, input [2:0] s, input e, output [7:0] y"
            modules.append(f"module part{number}({ports});\n{_named(fragment.text, '')}\nendmodule")
            body.append(f"  part{number} u{number}(clk, rst, gate, {given}, y{number});")
        else:
            wires = f"wire [7:0] @x, @z, @y; wire [2:0] @s; wire @e; assign y{number} = @y;"
            text = f"  {wires}\n  assign {{@x, @z, @s, @e}} = {{{given}}};\n{fragment.text}"
            body.append(_named(text, f"f{number}_"))
        if not fragment.may_be_x:
            words.append(f"y{number}")
    first = Range.draw(rng, 8, negative=False)
    header = (
        f"module top(input clk, rst, gate, input {first} given, input [7:0] b, input [2:0] s, "
        f"input e, output [{8 * count - 1}:0] y);\n  wire [7:0] a = given;"
    )
    outputs = ", ".join(f"y{number}" for number in range(count))
    lines = [*modules, header, *body, f"  assign y = {{{outputs}}};", "endmodule", ""]
    return "\n".join(lines), 8 * count
