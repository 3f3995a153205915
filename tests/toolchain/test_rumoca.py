import sys

import pytest

from sigmafix._toolchain import rumoca
from sigmafix._toolchain.choose import choose
from sigmafix._toolchain.rumoca_text import Writer
from sigmafix._util.errors import SigmafixError

MIXED = """
package P
  type Mode = enumeration(off, on);
  function clip
    input Real x[:]; input Real limit = 2; output Real total; output Real last;
  protected
    Integer n = 0;
  algorithm
    total := 0;
    for i in 1:size(x, 1) loop
      if x[i] > 0.9 then total := total + limit; elseif x[i] < -5 then total := 1; else total := total + x[i]; end if;
    end for;
    last := x[end];
  end clip;
  model Rod
    parameter Real k[2, 2] = [1, 2; 3, 4] "5\\" wide";
    input Real u;
    Real x[5](each start = 1, each fixed = true);
  equation
    der(x[1]) = u;
    for i in 2:5 loop der(x[i]) = k[2, 1]*(x[i - 1] - i*x[i]); end for;
  end Rod;
  model M
    parameter Mode mode = Mode.on;
    Rod rod[2](u = {1, 2});
    Real a, b, c, z(stateSelect = StateSelect.prefer), s;
    discrete Real count(start = 0, fixed = true);
  initial equation
    z = 3;
  equation
    (a, b) = clip(rod[1].x, limit = 3);
    c = 1 - (time - (2 - time))/(2*(1 + time)/3) + (-time)^2 - (2^time)^2 + (if mode == Mode.on then 1 else 5);
    if time > 0.5 and not time > 0.7 then der(z) = 1; else der(z) = -2; end if;
    when time > 0.2 then count = pre(count) + 1; reinit(z, 0); elsewhen time > 0.4 then count = 7; end when;
    assert(z < 100, "large");
  algorithm
    s := 1;
    s := s + time;
  end M;
end P;
"""


def test_the_flat_text_has_the_solution_of_the_original(write):
    toolchain, path = choose("rumoca"), write("P.mo", MIXED)
    flat = toolchain.flatten(path, "M")
    outcomes = [toolchain.simulate(path=path, model="M"), toolchain.simulate(flat.source.text)]
    assert [outcome.complaints for outcome in outcomes] == [(), ()]
    original, again = ({name: v[-1] for name, v in outcome.trajectory.values.items()} for outcome in outcomes)
    assert again == pytest.approx(original, rel=1e-5, abs=1e-8)
    assert original["count"] == 7
    assert not any(component.causality for component in flat.components)


def test_a_long_sum_needs_no_recursion():
    one = {"Literal": {"value": {"Integer": 1}}}
    total = one
    for _ in range(5000):
        total = {"Binary": {"op": "Add", "lhs": total, "rhs": one}}
    assert Writer({}).expression(total) == " + ".join("1" * 5001)


def test_an_unknown_construct_is_not_left_out():
    with pytest.raises(ValueError, match="Novelty"):
        Writer({}).statements([{"Novelty": {}}])


def test_a_missing_library_is_named(library):
    with pytest.raises(SigmafixError, match=r"Parts 2\.0 is not among"):
        choose("rumoca").flatten(library)


def test_libraries_are_found_on_the_modelicapath(library, monkeypatch):
    monkeypatch.setenv("MODELICAPATH", str(library.parent / "shelf"))
    assert choose("rumoca").simulate(path=library).trajectory.values["part.x"][-1] == pytest.approx(0.36788, 1e-3)


@pytest.mark.parametrize(
    ("code", "timeout", "complaint"),
    [("import os; os._exit(101)", 120, "exit status 101"), ("import time; time.sleep(600)", 0.05, "no answer within")],
)
def test_a_crash_or_a_hang_is_survived(write, monkeypatch, code, timeout, complaint):
    monkeypatch.setattr(rumoca, "python_script", lambda name: [sys.executable, "-c", code])
    assert complaint in choose("rumoca", timeout).simulate("model M end M;").complaints[0]
    with pytest.raises(SigmafixError, match=complaint):
        choose("rumoca", timeout).flatten(write("M.mo"))


def test_an_fmu_needs_openmodelica():
    with pytest.raises(SigmafixError, match="Install OpenModelica"):
        choose("rumoca").build_fmu("model M end M;")
