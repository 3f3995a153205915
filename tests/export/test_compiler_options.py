import pytest
from models import model

import sigmafix
from sigmafix._modelica.write.compiler_options import with_options
from sigmafix._toolchain.choose import choose

NAME = "__OpenModelica_commandLineOptions"


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ("", f'{NAME} = "-a -b"'),
        (f'Documentation(info = "{NAME}")', f'Documentation(info = "{NAME}"), {NAME} = "-a -b"'),
        (f'{NAME}="-d=x", Inline = true', f'{NAME}="-d=x -a -b", Inline = true'),
        (f'{NAME} = "-b"', f'{NAME} = "-b -a"'),
    ],
)
def test_options_join_those_of_the_source(entries, expected):
    assert with_options(entries, ["-a", "-b"]) == expected


NETWORK = """model B
  parameter Real eps = 0;
  Real v0(start = 1.52), j2(start = 0.68), v3(start = 1.21),v4(start = 0.48),v5(start = -1.29),
    e1, i0,e2,i1,e3,i2,i3,i4,i5;
equation
  e1 - v0 + (-2.88*eps)*i0 = 0;
  (1.98)*der(v0) - i0 = 0;
  (2.64*sin(1.77*time + 1)) + (1*2.08*eps)*e2 + (-1*2.08*eps)*e1 - i1 = 0;
  j2 + (1*2.41)*e3 + (-1*2.41)*e2 - i2 = 0;
  (2.05)*der(j2) - e3 + e2 = 0;
  e3 - e1 - v3 + (-1.88*eps)*i3 = 0;
  ((if time > 0.79 then 0.59 else 0.69))*der(v3) - i3 = 0;
  e3 - e1 - v4 + (-0.99*eps)*i4 = 0;
  (1.62)*der(v4) - i4 = 0;
  e1 - v5 + (-2.2*eps)*i5 = 0;
  (2.99)*der(v5) - i5 = 0;
  i0 - i1 - i3 - i4 + i5 = 0;
  i1 - i2 = 0;
  i2 + i3 + i4 = 0;
  when time > 0.27 then reinit(j2, 0.26*pre(j2) + 1.26); end when;
end B;"""


@pytest.mark.omc
def test_a_restart_beside_a_constant_linear_system_takes_place():
    outcome = choose("openmodelica").simulate(sigmafix.repair(model(NETWORK)).text, stop=0.52)
    assert outcome.trajectory.values["j2"][-1] == pytest.approx(1.5176, abs=1e-3)
