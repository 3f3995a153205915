"""From a flat equation to its statement, on instance trees that are made by hand."""

import pytest

from sigmafix._modelica.hierarchy.hierarchy import Hierarchy
from sigmafix._modelica.hierarchy.instance import ClassPosition, Instance
from sigmafix._modelica.hierarchy.match import source_of
from sigmafix._modelica.hierarchy.names import dotted

TEXT = """model Part "A" + "part"
  record Inner Real x; end Inner;
  type T = Real(unit = "m");
  parameter Real k = 1 "Gain", m(start = 2);
  Real x[2], y(start = 3, fixed = true), w = 2*y "Twice" annotation(HideResult = true);
  Pin p, n;
initial equation
  y = 0;
equation
  x[1] = y;
  x[2] = y;
  0 = p.i + n.i;
  if k > 0 then
    p.v = k*y;
    n.v = 0.5;
  else
    p.v = k*w;
    n.v = m;
  end if;
  when y > 1 then
    w = 1;
  end when;
algorithm
  y := x[1];
  annotation(Inline = true);
end Part;
model Top
  extends Base(b(k = 7));
  Part a(final k =
    0, y.start = 4), c;
equation
  connect(a.p, b.n);
  for i in 1:2 loop
    connect(a.n, c.p);
  end for;
end Top;
model Base
  Part b(k = 6, m = 5);
end Base;"""


@pytest.fixture
def hierarchy(tmp_path):
    file = tmp_path / "M.mo"
    file.write_bytes(TEXT.replace("\n", "\r\n").encode())
    pin = Instance("Pin", "connector", children={"v": Instance("", "type"), "i": Instance("", "type", is_flow=True)})
    inside = {name: Instance("Real", "type", is_parameter=name in "km") for name in "kmxyw"} | {"p": pin, "n": pin}
    part = Instance("Part", "model", [ClassPosition("Part", str(file), 1, 26)], inside)
    classes = [ClassPosition("Top", str(file), 27, 36), ClassPosition("Base", str(file), 37, 39)]
    return Hierarchy(Instance("Top", "model", classes, dict.fromkeys("abc", part)), lambda file: True)


@pytest.mark.parametrize(
    ("flat", "line", "text"),
    [
        ("'a.x[2]' = 'a.y'", 11, "x[2] = y"),
        ("a.x[1] = a.y", 10, "x[1] = y"),
        ("'a.y' = 0.0", 8, "y = 0"),
        ("'a.w' = 2.0 * 'a.y'", 5, "w = 2*y"),
        ("'a.w'(unit = \"m\") = 2.0 * 'a.y'", 5, "w = 2*y"),
        ("0.0 = 'a.p.i' + 'a.n.i'", 12, "0 = p.i + n.i"),
        ("'b.p.v' = 'b.k' * 'b.w'", 17, "p.v = k*w"),
        ("'b.n.v' = 0.5", 15, "n.v = 0.5"),
        ("when 'a.y' > 1.0 then 'a.w' = 1.0; end when", 20, "when y > 1 then w = 1; end when"),
        ("algorithm 'a.y' := 'a.x[1]'", 24, "y := x[1];"),
        ("'b.n.i' + 'a.p.i' = 0.0", 32, "connect(a.p, b.n)"),
        ("'c.p.v' = 'a.n.v'", 34, "connect(a.n, c.p)"),
    ],
)
def test_the_statement_is_found(hierarchy, flat, line, text):
    assert source_of(hierarchy, flat).excerpt.line == line
    assert source_of(hierarchy, flat).excerpt.text == text


@pytest.mark.parametrize(
    "flat", ["'b.n.v' = 5.0", "'c.n.i' = 0.0", "'a.p.v' = 'c.p.v'", "'a.w' = 'b.y'", "'z' = 1", ""]
)
def test_what_is_not_certain_has_no_position(hierarchy, flat):
    assert source_of(hierarchy, flat) is None


@pytest.mark.parametrize(
    ("name", "attribute", "line", "text"),
    [
        ("a.k", "", 29, "k = 0"),
        ("b.k", "", 28, "k = 7"),
        ("b.m", "", 38, "m = 5"),
        ("c.k", "", 4, "k = 1"),
        ("a.y", "start", 30, "y.start = 4"),
        ("c.y", "start", 5, "start = 3"),
    ],
)
def test_the_outermost_modifier_gives_the_value(hierarchy, name, attribute, line, text):
    found = hierarchy.value(dotted(name), attribute)[1].assignment
    assert (found.line, found.text) == (line, text)


def test_a_declaration_among_several(hierarchy):
    found = hierarchy.declaration(dotted("c"))
    assert (found.line, found.text) == (30, "Part c")
    assert hierarchy.value(dotted("c.m")) is None
