"""Outputs that take long to make: their paths are checked before the work."""

import os
from collections.abc import Sequence
from pathlib import Path

from sigmafix._api.load import AnyPath
from sigmafix._export.save import check_target, unwritable


def check_outputs(paths: Sequence[AnyPath], inputs: Sequence[Path]) -> None:
    taken = set()
    for path in paths:
        check_target(path, inputs)
        target = os.path.realpath(path)
        if target in taken:
            raise unwritable(path, "two outputs have this name")
        taken.add(target)
