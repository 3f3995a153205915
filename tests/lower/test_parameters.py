import pytest
from lower.support import dae_of, equations, lowered, shown, value

from sigmafix._dae.edits import Edits
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.print_expressions import expression
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.write.write import write
from sigmafix._util.errors import SigmafixError


def test_values() -> None:
    dae = dae_of(
        """parameter Real a = 2*b, b(start = 3), unused; constant Integer n = 2;
        parameter Real c(fixed = false), d(fixed = false), e(fixed = false, start = 1), t0(fixed = false);
        Real x; Boolean on;
        initial equation a + 1 = c; e = x; der(x) = 0; on = true; t0 = time;
        initial algorithm d := a; d := d*d;
        equation der(x) = a; on = x > 0; annotation(experiment(StartTime = 4));"""
    )
    assert {each.name: (shown(each.value), each.free) for each in dae.parameters.values()} == {
        "a": ("(2*b)", False),
        "b": ("3", False),
        "unused": ("none", False),
        "n": ("2", False),
        "c": ("(a + 1)", False),
        "d": ("(a*a)", False),
        "e": ("none", True),
        "t0": ("4", False),
    }
    assert (dae.parameters["n"].real, dae.parameters["n"].constant) == (False, True)
    assert [each.origin.text for each in dae.initial_equations] == ["e = x", "der(x) = 0"]


def test_initial_equations_give_no_circular_values() -> None:
    dae = dae_of("parameter Real a(fixed = false), b(fixed = false); initial equation a = 2*b; b = 1 - a;")
    assert (dae.parameters["b"].free, [each.origin.text for each in dae.initial_equations]) == (True, ["b = 1 - a"])


def test_a_long_chain_gives_a_size() -> None:
    chain = "".join(f"parameter Integer p{k} = p{k + 1};" for k in range(20_000))
    assert len(dae_of(f"Real x[p0]; {chain} parameter Integer p20000 = 3;").unknowns) == 3


BODY = """parameter Integer n = 1; parameter Real v[2, 2] = [1, 2; 3, 4]; parameter R r(a = 1); constant Real c = 1;
Real x[n]; equation x = fill(v[2, 1] + v[1, 1] + r.a + r.b, n);"""
RECORD = "record R Real a; Real b = 10; end R;"


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [({}, [15]), ({"n": "2"}, [15, 15]), ({"v[2, 1]": "n/2"}, [12.5]), ({"v": "identity(2)", "r.b": "-r.a"}, [1])],
)
def test_overrides(overrides: dict[str, str], expected: list[float]) -> None:
    result = lowered(BODY, RECORD, **overrides)
    for dae in (result.dae, lower(result.flat).dae):
        assert [value(dae, each.right) for each in dae.equations] == expected


def test_an_override_is_a_binding_and_selects_a_branch() -> None:
    result = lowered("parameter Real k = 1; Real x; equation if k > 0 then x = 1; else x = 2; end if;", k="-1")
    binding = result.flat.components[0].binding
    assert binding and (expression(binding), equations(result.dae)) == ("-1", ["x = 2"])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m", "1", "no such parameter"),
        ("x", "1", "not a parameter"),
        ("c", "1", "not a parameter"),
        ("n", "1 +", "--set n=1 +"),
        ("n", "1; Real y = 2", "not one expression"),
        ("n", "q", "q is not declared"),
    ],
)
def test_a_wrong_override(name: str, text: str, message: str) -> None:
    with pytest.raises(SigmafixError) as caught:
        lowered(BODY, RECORD, **{name: text})
    assert message in str(caught.value)


NESTED = "record Q Real b; Real c; end Q; record R Q q; end R; record D Q q = Q(1, 2); end D;"


@pytest.mark.parametrize("modifiers", ["q(b = 1, c = 2)", "q.b = 1, q.c = 2", "q(c = 2), q.b = 1", "q = Q(1, 2)"])
def test_an_override_replaces_a_nested_field_however_it_is_given(modifiers: str) -> None:
    result = lowered(f"parameter R r({modifiers});", NESTED, **{"r.q.b": "3"})
    for dae in (result.dae, lower(read_text(write(result, Edits()))).dae):
        assert [value(dae, dae.parameters[name].value) for name in ("r.q.b", "r.q.c")] == [3, 2]


def test_an_override_inside_the_default_of_a_field_is_refused() -> None:
    with pytest.raises(SigmafixError, match="part of a record's default"):
        lowered("parameter D r;", NESTED, **{"r.q.b": "3"})
