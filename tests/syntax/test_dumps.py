"""OpenModelica's dialects."""

import pytest

from sigmafix._modelica.syntax import print_statements
from sigmafix._modelica.syntax.read import read_text

INSTANTIATED = """
function Lib.R "Automatically generated record constructor for Lib.R"
  input Real[2] a;
  output R res;
end Lib.R;
class Lib.M
  Real x[1];
  Real x[2];
  Real a[1].b[1,2];
  parameter enumeration(off, on) mode = Lib.Mode.on;
  parameter enumeration(never, avoid, default, prefer, always) select = StateSelect.prefer;
end Lib.M;
"""
XML = """<?xml version="1.0" encoding="UTF-8"?>
<dae><variables>
<orderedVariables><variablesList>
<variable name="$whenCondition1" variability="discrete" direction="none" type="Boolean"/>
<variable name="a.x" variability="continuousState" direction="none" type="Real" comment="a &quot;state&quot;">
<attributesValues><initialValue string="1.0"/><fixed string="true"/><stateSelect>
Prefer
</stateSelect></attributesValues></variable>
</variablesList></orderedVariables>
<knownVariables><variablesList>
<variable name="q[1]" variability="parameter" type="Real"><bindExpression string="{2.0}"/></variable>
</variablesList></knownVariables>
<aliasVariables><variablesList>
<variable name="y" variability="continuous" type="Real"><bindExpression string="-a.x"/>
<attributesValues><fixed string="true"/></attributesValues></variable>
<variable name="a.x" variability="continuous" type="Real"><bindExpression string="y"/></variable>
</variablesList></aliasVariables>
</variables>
<equations>
<equation id="1">der(a.x, 2) = f(y)</equation>
<equation id="2">$whenCondition1 = sample(1, 0.0, 0.5)</equation>
<whenEquation><WhenOperator>reinit(a.x) := 0.0</WhenOperator>
<whenEquationCondition>$whenCondition1</whenEquationCondition></whenEquation>
</equations>
<initialEquations><equation id="1">der(a.x) = 0.0</equation></initialEquations>
<functions><function name="f"><ModelicaImplementation>function(u :: Real) =&gt; Realffunction f
  input Real u;
  output Real v = u;
end f;
</ModelicaImplementation></function></functions>
</dae>
"""


def test_instantiated():
    flat = read_text(INSTANTIATED)
    assert flat.format == "instantiated"
    assert [(c.name, c.type, c.dimensions) for c in flat.components] == [
        ("x[1]", "Real", ()),
        ("x[2]", "Real", ()),
        ("a[1].b[1,2]", "Real", ()),
        ("mode", "Lib.Mode", ()),
        ("select", "StateSelect", ()),
    ]
    assert [literal.name for literal in flat.classes["Lib.Mode"].literals] == ["off", "on"]
    assert (flat.classes["Lib.R"].kind, [c.name for c in flat.classes["Lib.R"].components]) == ("record", ["a"])


def test_an_array_in_a_hand_written_class_stays_one():
    assert [(c.name, len(c.dimensions)) for c in read_text("class M Real x[3]; end M;").components] == [("x", 1)]


@pytest.mark.parametrize(
    "text",
    [
        "type 'E' = enumeration(a, b); class 'M' public 'E' 'a.e' = 'E'.a; end 'M';",
        "package 'M' type 'E' = enumeration(a, b); model 'M' 'E' 'a.e' = 'E'.a; end 'M'; end 'M';",
        "//! base 0.1.0\npackage 'M' type 'E' = enumeration('a'); model 'M' 'E' 'a.e' = 'E'.'a'; end 'M'; end 'M';",
    ],
)
def test_versions_of_base_modelica(text):
    flat = read_text(text)
    assert (flat.format, flat.name, flat.classes["E"].kind) == ("base-modelica", "M", "type")
    assert [(c.name, c.binding.key) for c in flat.components] == [("a.e", "E.a")]


def test_xml():
    flat = read_text(XML, "folder/Plant.xml")
    assert (flat.format, flat.name, list(flat.classes)) == ("xml", "Plant", ["f"])
    assert [print_statements.component(c) for c in flat.components] == [
        "Real y = -a.x;",
        "parameter Real 'q[1]' = ({2.0})[1];",
        'Real \'a.x\'(start = 1.0, fixed = true, stateSelect = StateSelect.prefer) "a \\"state\\"";',
        "Boolean '$whenCondition1';",
    ]
    statements = [(section.initial, each) for section in flat.sections for each in section.body]
    assert [(initial, flat.source.line(each.at), flat.source.one_line(each)) for initial, each in statements] == [
        (False, 20, "der(der(a.x)) = f(y)"),
        (False, 21, "$whenCondition1 = sample(0.0, 0.5)"),
        (False, 22, "when $whenCondition1 then reinit(a.x, 0.0); end when"),
        (True, 25, "der(a.x) = 0.0"),
    ]
