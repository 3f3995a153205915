import pytest
from models import codes, model

import sigmafix
from sigmafix._modelica.syntax.read import read_text


def dump(statement):
    return model(f"""//! base 0.1.0
    package 'M'
      function 'L.f' input Real[:] 'a'; input Real[size('a', 1)] 'b'; output Real 's'; Real[size('a', 1)] 'z';
      algorithm 'z' := 'a'; {statement} 's' := 's' + sum('z'); end 'L.f';
      model 'M' Real 'x' = 'L.f'({{2, 3}}, {{1, time}}); annotation(experiment(StartTime = 1)); end 'M';
    end 'M';""")


@pytest.mark.parametrize(
    ("statement", "written", "value"),
    [
        ("'s' := sum('a' * 'b');", "sum('a' .* 'b')", 8 + 5),
        ("'s' := max(abs('a' * 'b'));", "abs('a' .* 'b')", 6 + 5),
        ("'z' := 2*'a' * 'b' + 'a';", "2*'a' .* 'b' + 'a'", 16 + 5),
        ("'z' := 'a' / 'b';", "'a' ./ 'b'", 3.5),
        ("'z' := 'a' ^ 'b';", "'a' .^ 'b'", 11),
        ("'s' := 'a' * 'b';", "'a' * 'b'", 8 + 5),
        ("'s' := 2*sqrt('b' * 'b' - 1);", "'b' * 'b'", 4 + 5),
    ],
)
def test_the_sizes_tell_which_operator_is_meant(statement, written, value):
    report = sigmafix.repair(dump(statement))
    assert written in report.text and not report.notes
    symbolic = sigmafix.to_sympy(dump(statement))
    assert symbolic.equations[0].rhs.subs(symbolic.time, 2) == pytest.approx(value)


@pytest.mark.parametrize(("function", "operator"), [("'f'", ".*"), ("f", "*")])
def test_a_dump_without_a_package_is_known_by_its_quotes(function, operator):
    text = f"""model 'M'
      function {function} input Real[:] 'a'; output Real 's'; algorithm 's' := sum('a' * 'a'); end {function};
      Real 'x' = {function}({{2, time}});
    end 'M';"""
    (statement,) = read_text(text, "M.mo").classes["f"].sections[0].body
    assert statement.right.args[0].ops == (operator,)


def test_where_both_fit_the_user_is_told():
    assert codes(sigmafix.check(dump("'z' := 'a' * 'b' * 'a';")).notes) == ["ambiguous-product"]


@pytest.mark.omc
def test_openmodelica_is_then_asked_for_another_dump(tmp_path):
    (tmp_path / "M.mo").write_text("""model M
      function f input Real a[:]; output Real y[size(a, 1)]; algorithm y := a .* a .* a; annotation(Inline = false);
      end f;
      model Part Real x[2] = f({time, 2}); end Part;
      Part part;
    end M;""")
    found = sigmafix.simulate(tmp_path / "M.mo", toolchain="openmodelica")
    assert found.values["part.x[2]"][-1] == pytest.approx(8)
