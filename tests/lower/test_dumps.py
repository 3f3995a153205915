"""OpenModelica's dumps of a model must give the DAE of the model itself."""

from pathlib import Path

import pytest
from lower.support import value

from sigmafix._dae.model import Dae
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_file

SHARED = Path(__file__).parents[3] / "shared"
DUMPS = SHARED / "openmodelica" / "dumps"
NAMES = ["Pendulum", "RobotArm", "TransistorAmplifier", "RoundedPark", "SealedCoolantLoop", "TwinJointDrive"]


def residuals(dae: Dae) -> list[float]:
    names = sorted(each.name + "'" * order for each in dae.unknowns for order in range(3))
    point = {name: 0.1 + 0.7 * k / len(names) for k, name in enumerate([*names, "time"])}
    return sorted(abs(value(dae, each.left, **point) - value(dae, each.right, **point)) for each in dae.equations)


@pytest.mark.skipif(not DUMPS.is_dir(), reason="the recorded dumps are not beside the checkout")
@pytest.mark.parametrize("suffix", [".mof", ".bmo", ".scalar.bmo"])
@pytest.mark.parametrize("name", NAMES)
def test_the_same_residuals(name: str, suffix: str) -> None:
    (original,) = [path for path in (SHARED / "cases").glob(f"*/{name}.mo") if path.parent.name != "library"]
    dumped = lower(read_file(DUMPS / (name + suffix))).dae
    assert residuals(dumped) == pytest.approx(residuals(lower(read_file(original)).dae))
