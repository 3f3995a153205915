"""Rumoca as a toolchain: a Modelica compiler in a wheel, for machines without OpenModelica."""

import importlib.metadata
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sigmafix._modelica.syntax.lexer import PIECE, TOKEN
from sigmafix._modelica.syntax.tree import FlatModel
from sigmafix._toolchain.dumps import read_dump, with_experiment
from sigmafix._toolchain.names import identifiers, plain
from sigmafix._toolchain.outcome import Outcome, Trajectory, failure, finished
from sigmafix._toolchain.outline import outline, outline_file, read_source
from sigmafix._toolchain.rumoca_libraries import top_classes
from sigmafix._toolchain.rumoca_model import write_model
from sigmafix._toolchain.sources import PACKAGE, Sources, classes_under, file_of
from sigmafix._toolchain.toolchain import INSTALL_OPENMODELICA, Settings, Toolchain
from sigmafix._util.errors import Location, SigmafixError
from sigmafix._util.process import Deadline, python_script, run, scratch_folder

# As in OpenModelica. Rumoca's own grid gives a short run too few points to plot or to differentiate.
_INTERVALS = 500
_LIMITS = f"rumoca compiles only a part of Modelica. If the model is right: {INSTALL_OPENMODELICA}"


class Rumoca(Toolchain):
    name = title = "rumoca"

    @property
    def version(self) -> str:
        return importlib.metadata.version("rumoca")

    def _flatten(self, sources: Sources, model: str) -> Iterator[FlatModel]:
        request, experiment = _request(sources, model)
        with scratch_folder() as folder:
            answer = self._run(request, folder)
        if "error" in answer:
            raise _as_error(answer, request)
        try:
            text = write_model(json.loads(answer["flat"]), plain(identifiers(model)[-1]))
        except (LookupError, TypeError, ValueError, RecursionError) as fault:
            message = f"sigmafix cannot read a part of what rumoca {self.version} made of {plain(model)}: {fault!r}"
            raise SigmafixError("no-dump", message, help=INSTALL_OPENMODELICA) from fault
        yield with_experiment(read_dump(text, model), experiment)

    def _examples(self, sources: Sources, package: str | None) -> list[str]:
        if package is None:
            assert sources.given is not None
            return [entry.name for entry in classes_under(sources.given) if entry.is_example]
        root = top_classes(sources, package)[identifiers(package)[0]]
        inside = [
            entry for entry in classes_under(file_of(root, package)) if f"{entry.name}.".startswith(f"{package}.")
        ]
        if not inside:
            raise SigmafixError("no-model", f"there is no class {package}", Location(str(root)))
        return [entry.name for entry in inside if entry.is_example]

    def _simulate(self, sources: Sources, model: str, settings: Settings) -> Outcome:
        request, experiment = _request(sources, model)
        start = experiment.get("StartTime", 0.0) if settings.start is None else settings.start
        stop = experiment.get("StopTime", start + 1) if settings.stop is None else settings.stop
        request["span"] = [start, stop]
        request["tolerance"] = settings.tolerance or experiment.get("Tolerance")
        stated = None if settings.intervals else experiment.get("Interval")
        request["interval"] = stated or (stop - start) / (settings.intervals or _INTERVALS) or None
        with scratch_folder() as folder:
            answer = self._run(request, folder)
            if "error" in answer:
                return failure([_as_error(answer, request).message.removeprefix("rumoca: ")])
            return finished(Trajectory.from_table(answer["names"], np.load(folder / "table.npy")))

    def _build_fmu(self, sources: Sources, model: str) -> bytes:
        raise SigmafixError("no-toolchain", "building an FMU needs OpenModelica", help=INSTALL_OPENMODELICA)

    def _adapt(self, text: str) -> str:
        """The text with plain class names.

        Rumoca takes a quoted function for an operator, and splits a quoted class's name at its dots.
        """
        taken = set(TOKEN.findall(text))
        declared: dict[str, str] = {}
        used: dict[str, str] = {}
        for entry in outline(text).classes:
            name = identifiers(entry.name)[-1]
            if name.startswith("'") and name not in used:
                new = declared.get(name) or "c_" + re.sub(r"[^A-Za-z0-9]", "_", name[1:-1])
                while new in taken and name not in declared:
                    new += "_"
                taken.add(new)
                declared[name] = new
                # Nothing refers to the model and its package, and a variable may have their name.
                if not entry.is_model and entry.kind != "package":
                    used[name] = new
        pieces, previous = [], ""
        for gap, token in PIECE.findall(text):
            new = (declared if previous in ("package", "model", "block", "class", "end") else used).get(token, "")
            pieces.append(f"{gap or ' '}{new}" if new else gap + token)
            previous = token
        return "".join(pieces)

    def _run(self, request: dict[str, Any], folder: Path) -> dict[str, Any]:
        asked, answer = folder / "request.json", folder / "answer.json"
        asked.write_text(json.dumps(request))
        command = [*python_script(Path(__file__).with_name("rumoca_worker.py")), str(asked), str(answer)]
        child = run(command, folder, Deadline("rumoca", self.timeout))
        if child.status or not answer.exists():
            return {"error": f"it ended without an answer, with {child.ending(child.output())}", "syntax": []}
        return json.loads(answer.read_text())


def _request(sources: Sources, model: str) -> tuple[dict[str, Any], dict[str, float]]:
    """What to compile, and the model's experiment, of which rumoca tells nothing."""
    tops = top_classes(sources, model)
    root = tops[identifiers(model)[0]]
    file = file_of(root, model)
    entries = [entry for entry in outline_file(file).classes if entry.name == model]
    text = read_source(file)
    # A file that stands alone goes as text, and is decoded by us. Rumoca loads only the roots that the text names.
    alone = root.name != PACKAGE
    others = {name: top for name, top in tops.items() if not (alone and top == root)}
    mentions = "".join(f"import {name}; " for name in others)
    request = {
        "roots": list(dict.fromkeys(str(top.parent if top.name == PACKAGE else top) for top in others.values())),
        "source": f"{text if alone else ''}\npackage SigmafixLibraries {mentions}end SigmafixLibraries;",
        "model": model,
        "file": str(file),
        "text": text,
        "found": bool(entries),
    }
    return request, entries[0].experiment if entries else {}


def _as_error(answer: dict[str, Any], request: dict[str, Any]) -> SigmafixError:
    """Rumoca's message as an error. Rumoca gives a position only for a syntax error, and only in its drawing of it."""
    cause = re.sub(r" @ Span \{.*?\}", "", answer["error"].split("\nRelated failures")[0])
    place = Location(request["file"])
    drawn = re.search(r"\[.*:(\d+):(\d+)\]", "\n".join(answer["syntax"]))
    if not drawn and not request["found"]:
        return SigmafixError("no-model", f"there is no class {request['model']}", place)
    if drawn:
        line, lines = int(drawn[1]), request["text"].split("\n")
        place = Location(place.path, line, int(drawn[2]), lines[line - 1] if line <= len(lines) else "")
    return SigmafixError("toolchain-error", f"rumoca: {' '.join(cause.split())[:600]}", place, "" if drawn else _LIMITS)
