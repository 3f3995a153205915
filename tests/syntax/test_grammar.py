"""The parser and the printer against the grammar."""

import random
from dataclasses import fields, is_dataclass

import pytest

from sigmafix._modelica.syntax import print_statements
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.cursor import MAX_NESTING
from sigmafix._modelica.syntax.print_expressions import expression
from sigmafix._modelica.syntax.read import read_text
from sigmafix._util.errors import SigmafixError


def parse(text):
    return read_text(f"model M Real x = {text}; end M;").components[0].binding


def shape(node):
    """A tree without its positions."""
    if is_dataclass(node):
        return type(node), [shape(getattr(node, f.name)) for f in fields(node) if f.name not in ("at", "key")]
    return [shape(each) for each in node] if isinstance(node, tuple) else node


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("((a)) + (b * c)", "a + b*c"),
        ("a - (b - c)", "a - (b - c)"),
        ("-(a^2)", "-a^2"),
        ("(-a)^2", "(-a)^2"),
        ("a * (-b)", "a*(-b)"),
        ("a * -0.0", "a*(-0.0)"),
        ("2 .* a ./ b .^ 2", "2 .* a ./ b .^ 2"),
        ("1. + .5 + 1E-3", "1. + 0.5 + 1E-3"),
        ("(not (a < b)) or (c and d)", "not a < b or c and d"),
        ("if a then 1 else if b then 2 else 3", "if a then 1 elseif b then 2 else 3"),
        ("a[end - 1, :].b[1:2:5]", "a[end - 1, :].b[1:2:5]"),
        ("sum(a[i] for i in 1:3, j)", "sum(a[i] for i in 1:3, j)"),
        ("f(1, g = function h(k = 2))", "f(1, g = function h(k = 2))"),
        ("[1,2;3,4]", "[1, 2; 3, 4]"),
        ("f(x)[2]", "(f(x))[2]"),
        ("(f(x)).re", "(f(x)).re"),
        ("'a b' + 'if' + 'it\\'s'", "'a b' + 'if' + 'it\\'s'"),
        ('"a\\"b\\n" /* c */ + "// d"', '"a\\"b\\n" + "// d"'),
        ("'u[\\'i\\' + 1].re'", "u[i + 1].re"),
    ],
)
def test_expressions(text, printed):
    assert expression(parse(text)) == printed


@pytest.mark.parametrize("text", ["'a.b[1,2]'", "a.b[1, 2]", "'a.b'[1, 2]", ".a.'b'[1,2]"])
def test_plain_keys(text):
    assert parse(text).key == "a.b[1,2]"


@pytest.mark.parametrize(
    "text",
    [
        'equation\nx = 1 "one" annotation(a = {1, 2});',
        "equation\n(a, , b) = f(x);",
        'equation\nif a then\n  x = 1;\nelseif b then\nelse\n  assert(c, "m");\nend if;',
        "equation\nwhen initial() then\n  reinit(x, 1);\nelsewhen {a, b} then\n  y = 2;\nend when;",
        "algorithm\nfor i in 1:2, j loop\n  while a loop\n    x[i] := 1;\n    break;\n  end while;\nend for;",
    ],
)
def test_statements(text):
    (statement,) = read_text(f"model M {text} end M;").sections[0].body
    assert print_statements.statement(statement) == text.splitlines()[1:]


def test_declarations():
    flat = read_text('model M protected final parameter Real[3] a[2](each start = 1) = b "c" + "d", e; end M;')
    assert [print_statements.component(c) for c in flat.components if c.protected] == [
        'final parameter Real a[2, 3](each start = 1) = b "cd";',
        "final parameter Real e[3];",
    ]


def random_expression(source, depth):
    def inner():
        return random_expression(source, depth - 1)

    def some(least=1):
        return tuple(inner() for _ in range(source.randint(least, 3)))

    def name():
        return source.choice(["a", "b1", "end", "a.b[1]", "it's", "\\", "é\n"])

    def chain(kind, ops):
        operands = some(2)
        return kind(operands, tuple(source.choice(ops) for _ in operands[1:]))

    def choice():
        otherwise = inner()
        branches = tuple((inner(), inner()) for _ in range(source.randint(1, 2)))
        return t.IfExpression(branches, otherwise)

    leaves = [
        lambda: t.Number(source.choice(["1", "2.", "0.5e-3"])),
        lambda: t.String(source.choice(["", '"', "*/\n\\"])),
        lambda: t.Boolean(source.random() < 0.5),
        lambda: t.Ref(None, (t.NamePart(source.choice(["a", "if", "a b", "\\"])),)),
    ]
    operations = [
        lambda: t.Ref(None, (t.NamePart("a", some()), t.NamePart(name()))),
        lambda: chain(t.Sum, ["+", "-", ".+", ".-"]),
        lambda: chain(t.Product, ["*", "/", ".*", "./"]),
        lambda: t.Unary(source.choice(["-", "+", "not"]), inner()),
        lambda: t.Binary(source.choice(["^", ".^", "<", "<>", "=="]), inner(), inner()),
        lambda: t.Logical(source.choice(["and", "or"]), some(2)),
        lambda: t.Range(inner(), source.choice([None, inner()]), inner()),
        lambda: t.Call("f", some(0), ((name(), inner()),)),
        lambda: t.Array((inner(),), (t.Iterator(name(), inner()),)),
        lambda: t.Matrix((some(), some())),
        lambda: t.Index(inner(), some()),
        lambda: t.Member(inner(), name()),
        choice,
    ]
    return source.choice(operations if depth > 0 else leaves)()


def test_what_is_printed_parses_to_the_same_tree():
    source = random.Random(1)
    for _ in range(400):
        node = random_expression(source, source.randint(1, 3))
        assert shape(parse(expression(node))) == shape(node), expression(node)


def test_long_chains_do_not_nest():
    assert len(parse(" + ".join(["a*b"] * 20_000)).operands) == 20_000
    assert len(parse("if a then 1 else " * 5_000 + "0").branches) == 5_000


@pytest.mark.parametrize("opening", ["(", "{", "f(", "a[", "-(", "if ", "f(function g(a = "])
def test_nesting_has_a_limit(opening):
    with pytest.raises(SigmafixError) as caught:
        parse(opening * 100 * MAX_NESTING)
    assert caught.value.code == "too-deep"


def test_nesting_below_the_limit_is_read():
    assert parse("(" * (MAX_NESTING - 5) + "1" + ")" * (MAX_NESTING - 5)).text == "1"


@pytest.mark.parametrize(
    ("line", "column", "message"),
    [
        ("x = a * -b;", 9, "a sign cannot follow an operator"),
        ("x = a^b^c;", 8, "no a^b^c"),
        ("x = (a;", 7, "expected ')', found ';'"),
        ("x := 1;", 3, "expected '=', found ':='"),
        ("x = ;", 5, "expected an expression"),
        ("x = a ? b;", 7, "expected ';', found '?'"),
        ('x = "a;', 5, "this string is never closed"),
        ("x = 1; /* a", 8, "this comment is never closed"),
        ("while a loop end while;", 1, "only stand in an algorithm"),
        ("end N;", 5, "expected 'end M'"),
    ],
)
def test_syntax_errors(line, column, message):
    with pytest.raises(SigmafixError) as caught:
        read_text(f"model M\nequation\n{line}\nend M;", "M.mo")
    place = caught.value.location
    assert (place.path, place.line, place.column, place.source_line) == ("M.mo", 3, column, line)
    assert message in caught.value.message


def test_a_statement_knows_its_line_and_text():
    flat = read_text('model M\nequation\n  x = 1 + // one\n    f( y ) "text";\nend M;')
    (statement,) = flat.sections[0].body
    assert (flat.source.line(statement.at), flat.source.one_line(statement)) == (3, "x = 1 + f( y )")
