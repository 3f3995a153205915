"""OpenModelica as a toolchain."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from sigmafix._modelica.dumps.unset_records import unset_records
from sigmafix._modelica.hierarchy.instance import Instance
from sigmafix._modelica.syntax.tree import FlatModel
from sigmafix._toolchain import omc_commands as commands
from sigmafix._toolchain.annotations import with_settings
from sigmafix._toolchain.class_finder import ClassFinder
from sigmafix._toolchain.dumps import has_experiment, read_dump, with_experiment, with_iterators_renumbered
from sigmafix._toolchain.keeping import keep_compiler, keeper
from sigmafix._toolchain.names import class_names, plain
from sigmafix._toolchain.omc_instance import read_instance
from sigmafix._toolchain.omc_link import Reply
from sigmafix._toolchain.omc_messages import as_error, complaints_in, divisions_by_zero
from sigmafix._toolchain.omc_resources import with_marked_resources
from sigmafix._toolchain.omc_results import read_result
from sigmafix._toolchain.omc_session import Purpose, Request, answered
from sigmafix._toolchain.omc_stops import early_stop, stop_in, stop_time_in
from sigmafix._toolchain.outcome import Outcome, failure, finished
from sigmafix._toolchain.outline import outline_file
from sigmafix._toolchain.record_modifiers import with_record_modifiers
from sigmafix._toolchain.sources import PACKAGE, Sources
from sigmafix._toolchain.toolchain import INSTALL_OPENMODELICA, Settings, Toolchain
from sigmafix._util.errors import SigmafixError
from sigmafix._util.process import Deadline, run, scratch_folder

# omc walks a list by recursion.
_CLASSES_AT_ONCE = 300


class OpenModelica(Toolchain):
    name = "openmodelica"
    title = "OpenModelica"

    def __init__(self, omc: Sequence[str], timeout: float) -> None:
        super().__init__(timeout)
        self._omc = tuple(omc)

    @cached_property
    def version(self) -> str:
        known = keeper().versions
        if self._omc not in known:
            known[self._omc] = self._version()
        return known[self._omc]

    def _version(self) -> str:
        with scratch_folder() as folder:
            child = run([*self._omc, "--version"], folder, Deadline("OpenModelica", self.timeout))
            output = child.output()
        if child.status:
            message = f"{self._omc[0]} does not work: it ends with {child.ending(output)}"
            raise SigmafixError("no-toolchain", message, help=INSTALL_OPENMODELICA)
        found = re.search(r"\d+\.\d+\S*", output)
        return found[0] if found else output.strip()

    def _flatten(self, sources: Sources, model: str) -> Iterator[FlatModel]:
        reasons = []
        refused = False
        doubtful = None
        is_dumped = False
        for dump in commands.dumps_for(self.version):
            # An error may belong to one format. The plain dump decides whether it is the model's.
            if (refused or doubtful) and dump.flags:
                continue
            with scratch_folder() as folder:
                asked = [*dump.commands(model), *commands.settings(model)]
                *replies, annotation, versions = self._ask(sources, model, asked, folder)
                xml = folder / f"{commands.PREFIX}.xml"
                text = xml.read_text(encoding="utf-8", errors="replace") if xml.exists() else replies[-1].string
            errors = [error for reply in replies for error in reply.errors]
            if errors or not text.strip():
                refused = bool(errors) and not replies[-1].crashed and not errors[0].is_internal
                if refused and dump == commands.INSTANTIATED:
                    raise as_error(errors, "")
                reasons.append(f"{dump.title}: {errors[0] if errors else 'it is empty'}")
                continue
            try:
                flat = read_dump(with_iterators_renumbered(text), model)
            except SigmafixError as unread:
                reasons.append(f"{dump.title}: {str(unread).splitlines()[0]}")
                continue
            if flat.format != "xml" and any(unset_records(flat)):
                flat = self._with_record_modifiers(flat, sources, model)
            if not has_experiment(flat):
                flat = with_experiment(flat, self._experiment(sources, model))
            flat = replace(with_settings(flat, annotation.string), versions=commands.read_versions(versions.text))
            is_dumped = True
            if flat.source.ambiguous:
                doubtful = flat  # the other dumps keep the dot of an element-wise product
            else:
                yield flat
        if doubtful:
            yield doubtful
        if not is_dumped:
            message = f"OpenModelica {self.version} gives no usable dump of {plain(model)}"
            raise SigmafixError("no-dump", message, help="\n".join(f"  {reason}" for reason in reasons))

    def _with_record_modifiers(self, flat: FlatModel, sources: Sources, model: str) -> FlatModel:
        """The flat model with the modifiers that its functions have lost, as far as the loaded files show them."""
        with scratch_folder() as folder:
            [loaded] = self._ask(sources, model, [commands.LOADED_LIBRARIES], folder, Purpose.FOLLOW_UP)
        folders = [each for each in commands.read_libraries(loaded.text).values() if (each / PACKAGE).is_file()]
        files = dict.fromkeys([*sources.files, *(file for each in folders for file in sorted(each.rglob("*.mo")))])
        try:
            return read_dump(with_record_modifiers(flat, files), model)
        except SigmafixError:
            return flat

    def _experiment(self, sources: Sources, model: str) -> dict[str, float]:
        """The model's stated settings. The question takes half as long as flattening a small model."""
        with scratch_folder() as folder:
            is_experiment, options = self._ask(sources, model, commands.experiment(model), folder, Purpose.FOLLOW_UP)
        return commands.read_experiment(is_experiment.text, options.text)

    def _instance(self, sources: Sources, model: str) -> Instance | None:
        with scratch_folder() as folder:
            *_, loaded = self._ask(sources, model, commands.instance(model), folder, Purpose.FOLLOW_UP)
            find = ClassFinder(commands.read_libraries(loaded.text), sources.files)
            try:
                text = (folder / f"{commands.PREFIX}.json").read_text("utf-8", "replace")
                return read_instance(json.loads(text, strict=False), find)
            except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
                return None  # an older version, or a class that this part of the compiler cannot instantiate

    @keep_compiler()
    def _examples(self, sources: Sources, package: str | None) -> list[str]:
        scopes = [package] if package else []
        if sources.given and not package:
            found = outline_file(sources.given)
            scopes = [e.name for e in found.classes if not any(e.name.startswith(f"{o.name}.") for o in found.classes)]
        with scratch_folder() as folder:
            asked = [
                f"getClassNames({scope}, recursive=true, qualified=true)" for scope in class_names(" ".join(scopes))
            ]
            listed = self._ask(sources, package, asked, folder)
        names = [name for reply in listed for name in class_names(reply.text)]
        if not names:
            raise as_error([error for reply in listed for error in reply.errors], f"there is no class {package or ''}")
        examples = self._those(sources, package, "isExperiment", names)
        partial = set(self._those(sources, package, "isPartial", examples))
        return [name for name in examples if name not in partial]

    def _those(self, sources: Sources, package: str | None, question: str, names: Sequence[str]) -> list[str]:
        """The classes for which the answer is true."""
        groups = [names[first : first + _CLASSES_AT_ONCE] for first in range(0, len(names), _CLASSES_AT_ONCE)]
        with scratch_folder() as folder:
            replies = self._ask(sources, package, [commands.for_each(question, group) for group in groups], folder)
        found = []
        for group, reply in zip(groups, replies):
            answers = re.findall("true|false", reply.text)
            if len(answers) != len(group):
                raise as_error(reply.errors, f"{question} failed")
            found += [name for name, answer in zip(group, answers) if answer == "true"]
        return found

    def _adapt(self, text: str) -> str:
        return with_marked_resources(text)

    def _simulate(self, sources: Sources, model: str, settings: Settings) -> Outcome:
        with scratch_folder() as folder:
            request = Request(sources, model, [commands.simulate(model, settings)], folder, Purpose.BUILD)
            loaded, [reply] = answered(self._omc, request, self.timeout)
            log_file = folder / f"{commands.PREFIX}.log"
            log = log_file.read_text(encoding="utf-8", errors="replace") if log_file.exists() else ""
            trajectory = read_result(folder / f"{commands.PREFIX}_res.mat")
            stop_time = stop_time_in(folder / f"{commands.PREFIX}_init.xml")
        if trajectory and "The simulation finished successfully" in log:
            if early := early_stop(log, float(trajectory.times[-1]), stop_time):
                reason = f"OpenModelica reports success, but the run ends at time {early.time:g}"
                return failure([*complaints_in(log), reason], trajectory, early)
            divisions = divisions_by_zero(log)
            return failure(divisions, trajectory) if divisions else finished(trajectory)
        errors = [str(error) for answer in (*loaded.values(), reply) for error in answer.errors]
        said = re.search(r'messages = "(.+)', reply.text)
        last_resort = said[1].removesuffix('",') if said else "OpenModelica wrote no result and gave no reason"
        return failure(complaints_in(log) or errors or [last_resort], trajectory, stop_in(log))

    def _build_fmu(self, sources: Sources, model: str) -> bytes:
        with scratch_folder() as folder:
            [reply] = self._ask(sources, model, [commands.build_fmu(model)], folder, Purpose.BUILD)
            for built in folder.glob("*.fmu"):
                return built.read_bytes()
        raise as_error(reply.errors, "no FMU was built")

    def _ask(
        self, sources: Sources, name: str | None, asked: Sequence[str], folder: Path, purpose: Purpose = Purpose.READ
    ) -> list[Reply]:
        """The replies to `asked`, after the sources are loaded."""
        loaded, replies = answered(self._omc, Request(sources, name, asked, folder, purpose), self.timeout)
        for command, reply in loaded.items():
            if reply.is_failure:
                raise as_error(reply.errors, f"{command} failed")
        return replies
