import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigmafix._modelica.syntax.lexer import TOKEN, string
from sigmafix._toolchain.names import class_name, plain, unescape
from sigmafix._toolchain.outline import outline
from sigmafix._toolchain.sources import Sources
from sigmafix._util.errors import SigmafixError


@pytest.mark.parametrize(
    ("text", "asked", "expected"),
    [
        ("model A model Inner end Inner; Inner i; end A;", None, "A"),
        ('partial model P end P; // model X\nmodel A "model Y" end A; function f end f;', None, "A"),
        ("package L block B end B; model A annotation(experiment(StopTime = 1)); end A; end L;", None, "L.A"),
        ("package L model B end B; model A = B annotation(experiment(StopTime = 1)); end L;", None, "L.A"),
        ("model A B b(redeclare model C = D); equation if x then end if; y = z[end]; end A;", None, "A"),
        ("package L operator record R end R; model extends A end A; end L;", None, "L.A"),
        ("within L.M; model A end A;", None, "L.M.A"),
        ("package L model A end A; model BA end BA; end L;", "A", "L.A"),
        ("package 'a b' model 'a b' end 'a b'; end 'a b';", "a b", "'a b'.'a b'"),
        ("model A end A;", "Modelica.B", "Modelica.B"),
    ],
)
def test_the_model_that_is_meant(write, text, asked, expected):
    assert Sources.of(write("F.mo", text), []).model(asked) == expected


@pytest.mark.parametrize(
    ("text", "asked", "expected"),
    [
        ("", None, "no model"),
        ("model", None, "not the name"),
        ("model A end A; model B end B;", None, "2 models: A, B"),
        ("package P model A end A; end P; package Q model A end A; end Q;", "A", "P.A, Q.A"),
    ],
)
def test_no_model_or_several(write, text, asked, expected):
    with pytest.raises(SigmafixError, match=expected):
        Sources.of(write("F.mo", text), []).model(asked)


def test_paths_that_hold_no_model(tmp_path):
    with pytest.raises(SigmafixError, match=r"no package\.mo"):
        Sources.of(tmp_path, [])
    with pytest.raises(SigmafixError, match="no such file"):
        Sources.of(None, [tmp_path / "absent"])


def test_annotations_belong_to_their_class():
    inner, outer = reversed(
        outline(
            """model A model B annotation(experiment(StopTime = 9)); end B;
            annotation(Icon(experiment(StopTime = 5)), uses(M(version = "1.2"), N()),
              experiment(StartTime = -1, StopTime = .5e1, Interval = 1/4, __Vendor = 3)); end A;"""
        ).classes
    )
    assert (inner.name, inner.experiment) == ("A.B", {"StopTime": 9})
    assert (outer.experiment, outer.uses) == ({"StartTime": -1, "StopTime": 5}, {"M": "1.2", "N": ""})


@settings(database=None, deadline=None)
@given(st.text())
def test_any_text_becomes_one_string(text):
    assert [token for token in TOKEN.findall(f"f({string(text)})") if token] == ["f", "(", string(text), ")"]
    assert unescape(string(text)[1:-1]) == text


@pytest.mark.parametrize("name", ["", "A.", "A B", "A\n", "A()", "'a", "'a\\'", "'a');clear('b'", "'a\nb'", "Ä"])
def test_what_is_not_a_class_name(name):
    with pytest.raises(SigmafixError):
        class_name(name)


def test_plain_names():
    assert plain(r"der('a b'.'c\'d'[1, 2])") == "der(a b.c'd[1,2])"
