"""A script: `rumoca_worker.py REQUEST ANSWER` runs rumoca, whose native code cannot be interrupted from within.

ANSWER is JSON with one of the keys `error`, `flat` and `names`. With `names`, the results are in table.npy beside it.
"""

import json
import os
import sys
from pathlib import Path
from typing import Any


def answer(request: dict[str, Any], folder: Path) -> dict[str, Any]:
    # The roots are chosen already. Rumoca would add all of this path, with every version of each library.
    os.environ.pop("MODELICAPATH", None)
    import rumoca

    try:
        # Rumoca also reads every other file beside `filename`, and fails on one that is broken or has the same class.
        session = rumoca.Session(request["roots"])
        model = session.loads(request["source"], model=request["model"], filename=str(folder / "model.mo"))
        if "span" not in request:
            return {"flat": model.to_json("flat", pretty=False)}
        config = rumoca.SimConfig(rtol=request["tolerance"], atol=request["tolerance"], dt=request["interval"])
        result = model.simulate(t=tuple(request["span"]), config=config)
    except (rumoca.RumocaError, RuntimeError, ValueError) as fault:
        syntax = [d.message for d in rumoca.validate_source(request["text"]) if d.rule == "syntax-error"]
        return {"error": str(fault), "syntax": syntax}
    import numpy as np

    np.save(folder / "table.npy", np.column_stack([result.time, *(result[name] for name in result.names)]))
    return {"names": ["time", *result.names]}


if __name__ == "__main__":
    request_file, answer_file = map(Path, sys.argv[1:])
    answer_file.write_text(json.dumps(answer(json.loads(request_file.read_text()), answer_file.parent)))
