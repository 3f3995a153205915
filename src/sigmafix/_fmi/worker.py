"""`python -m sigmafix._fmi.worker` runs the FMUs of its working directory, whose code may crash or hang.

It reads request.pickle, and writes answer.json: for each point, the loops' samples or the reason why there are none.
"""

import json
import pickle
from contextlib import suppress
from pathlib import Path

import numpy as np

from sigmafix._fmi.instance import FmuInstance
from sigmafix._fmi.loops import LinkBlock, Sample
from sigmafix._fmi.network import Network
from sigmafix._fmi.probe import probe
from sigmafix._math.expr.evaluate import high_precision


def at_point(network: Network, blocks: list[LinkBlock], point: int, folder: Path) -> list[Sample] | str:
    """A sample of each loop at this point, or why there is none.

    It makes new instances, because an FMU that has reported an error is of no more use.
    """
    instances: dict[str, FmuInstance] = {}
    culprit = ""
    try:
        for k, component in enumerate(network.components):
            culprit, fmu = f"{component.name}: ", network.fmus[component.name]
            instances[component.name] = FmuInstance(folder / str(k), component, fmu, network.start_time)
        culprit = ""
        return probe(network, blocks, instances, point)
    except Exception as fault:  # FMPy raises plain exceptions
        return f"{culprit}{fault}".replace(str(folder), "")
    finally:
        for instance in instances.values():
            with suppress(Exception):
                instance.free()


def main() -> None:
    """Answer the request in the working directory."""
    folder = Path.cwd()
    network, blocks, points = pickle.loads((folder / "request.pickle").read_bytes())
    with high_precision(), np.errstate(all="ignore"):
        answer = [at_point(network, blocks, point, folder) for point in range(points)]
    (folder / "answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    main()
