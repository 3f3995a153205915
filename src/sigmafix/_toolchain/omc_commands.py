"""The commands that we send to OpenModelica. Their signatures are in its ModelicaBuiltin.mo."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sigmafix._modelica.syntax.lexer import string
from sigmafix._toolchain.names import class_name, identifiers, unescape
from sigmafix._toolchain.outline import read_source
from sigmafix._toolchain.sources import PACKAGE, Sources
from sigmafix._toolchain.toolchain import Settings
from sigmafix._util.errors import Location, SigmafixError

# The default prefix is the model's name, which would go into file names, a makefile and a shell command.
PREFIX = "model"
# What a model can change in a compiler.
STATE = ("getCommandLineOptions()", "getClassNames()")
LOADED_LIBRARIES = "getLoadedLibraries()"
AVAILABLE_LIBRARIES = "getAvailableLibraries()"


class Dump(NamedTuple):
    """A form in which the compiler can write a flat model."""

    title: str
    flags: str = ""

    def commands(self, model: str) -> list[str]:
        if self == XML:
            return [f'dumpXMLDAE({model}, translationLevel="flat", fileNamePrefix="{PREFIX}")']
        flags = [f"setCommandLineOptions({string(self.flags)})"] if self.flags else []
        return [*flags, f"instantiateModel({model})"]


INSTANTIATED = Dump("instantiateModel")
XML = Dump("dumpXMLDAE")


def dumps_for(version: str) -> list[Dump]:
    """The dumps that this version has, the best first. A build that does not tell its version counts as a new one."""
    found = re.search(r"(\d+)\.(\d+)", version)
    release = (int(found[1]), int(found[2])) if found else (1, 27)
    dumps = []
    # Not `inlineFunctions` of 1.27: a finding should name the function that the user wrote.
    if release >= (1, 24):
        dumps.append(Dump("scalarized Base Modelica", "--baseModelica --baseModelicaOptions=scalarize,moveBindings"))
    # Without scalarization, Base Modelica mixes up the fields of nested records, and before 1.24 it lacks much.
    dumps.append(INSTANTIATED)
    if release >= (1, 22):
        dumps.append(Dump("Base Modelica", "--baseModelica" if release >= (1, 23) else "--flatModelica"))
    return [*dumps, XML]


def load(sources: Sources, name: str | None) -> list[str]:
    """The commands that load the sources.

    `loadFile` and `loadModel` follow `uses` annotations, through the library path.
    """
    for folder in sources.library_folders:
        if os.pathsep in str(folder):
            message = f"OpenModelica cannot search a folder with {os.pathsep!r} in its path"
            raise SigmafixError("bad-library", message, Location(str(folder)), "Give each library in it by itself.")
    # One given library may use another that is loaded after it, so their own folders are searched too, last.
    beside = [file.parent.parent if file.name == PACKAGE else file.parent for file in sources.libraries]
    before = "".join(folder.as_posix() + os.pathsep for folder in sources.library_folders)
    after = "".join(os.pathsep + folder.as_posix() for folder in beside if os.pathsep not in str(folder))
    commands = [f"setModelicaPath({string(before)} + getModelicaPath() + {string(after)})"] if before or after else []
    commands += map(_load_file, sources.files)
    # `loadModel` would load a given library once more, or put an installed one in its place.
    if name and sources.root is None and identifiers(name)[0] not in sources.library_names:
        commands.append(f"loadModel({identifiers(name)[0]})")
    return commands


def delete(name: str) -> str:
    """The command that unloads a class."""
    return f"deleteClass({class_name(name)})"


def together(commands: Sequence[str]) -> str:
    """Commands with one reply, which has a line for each. That spares the compiler as many statements again."""
    return ";\n".join(commands)


def reset_options(options: str) -> list[str]:
    """The commands that put the options back to a reply to `getCommandLineOptions`.

    To clear them is not enough: the standard library sets the language standard as it is loaded.
    """
    flags = " ".join(read_strings(options))
    return ["clearCommandLineOptions()", *([f"setCommandLineOptions({string(flags)})"] if flags else [])]


def instance(model: str) -> list[str]:
    """The commands that write the model's instance tree to a file, and then list the loaded libraries."""
    # As an argument it would be evaluated twice, and assigned outside the `if` it would be printed.
    writing = f'sigmafixTree := getModelInstance({model}); writeFile("{PREFIX}.json", sigmafixTree);'
    return [f"if true then {writing} end if", LOADED_LIBRARIES]


def read_strings(reply: str) -> list[str]:
    """The strings in a reply, without their quotes."""
    return [unescape(each) for each in re.findall(r'"((?:[^"\\]|\\.)*)"', reply)]


def read_libraries(reply: str) -> dict[str, Path]:
    """The folder of each library in the reply to `getLoadedLibraries`."""
    strings = read_strings(reply)
    return dict(zip(strings[::2], map(Path, strings[1::2])))


def for_each(question: str, names: Sequence[str]) -> str:
    """One command that asks about all the classes. As a statement each, a library of 6,000 takes over a minute."""
    return "{" + ", ".join(f"{question}({name})" for name in names) + "}"


def experiment(model: str) -> list[str]:
    """The commands whose replies `read_experiment` takes."""
    return [f"isExperiment({model})", f"getSimulationOptions({model})"]


def settings(model: str) -> list[str]:
    """The commands that ask for the model's own annotation, and for the versions of the loaded libraries."""
    return [f"getNthAnnotationString({model}, 1)", "{{typeNameString(c), getVersion(c)} for c in getClassNames()}"]


def read_versions(reply: str) -> dict[str, str]:
    """The version of each loaded library, by its name."""
    strings = read_strings(reply)
    return dict(zip(strings[::2], strings[1::2]))


def read_experiment(is_experiment: str, options: str) -> dict[str, float]:
    """The stated settings.

    `getSimulationOptions` fills in defaults, which the model does not state and its repair should not either.
    """
    try:
        start, stop, tolerance, intervals, interval = map(float, options.strip("()").split(","))
    except ValueError:
        return {}
    stated = [
        ("StartTime", start, start != 0),
        ("StopTime", stop, stop != 1 or is_experiment == "true"),
        ("Tolerance", tolerance, tolerance != 1e-6),
        ("Interval", interval, intervals != 500),
    ]
    return {key: value for key, value, is_stated in stated if is_stated}


def simulate(model: str, settings: Settings) -> str:
    """The command that builds and runs a model."""
    named = zip(("startTime", "stopTime", "tolerance"), settings)
    given = "".join(f", {key}={float(value)!r}" for key, value in named if value is not None)
    given += f", numberOfIntervals={settings.intervals:d}" if settings.intervals else ""
    # The original equations cannot be evaluated along a trajectory that lacks the protected variables.
    return f'simulate({model}{given}, outputFormat="mat", fileNamePrefix="{PREFIX}", simflags="-emit_protected")'


def build_fmu(model: str) -> str:
    """The command that builds an FMU.

    The prefix becomes the FMU's model identifier. That is a C name, and should differ between coupled FMUs.
    """
    identifier = re.sub(r"[^A-Za-z0-9]+", "_", identifiers(model)[-1])[-50:].lstrip("_0123456789").rstrip("_")
    return f'buildModelFMU({model}, version="2.0", fmuType="me_cs", fileNamePrefix="{identifier or PREFIX}")'


def _load_file(file: Path) -> str:
    path = string(file.as_posix())
    try:
        file.read_bytes().decode()
    except UnicodeDecodeError:
        # `loadFile` refuses UTF-16, and given a legacy encoding it may write `?` for each accented letter.
        if file.name == PACKAGE:
            return f'loadFile({path}, "WINDOWS-1252")'
        return f"loadString({string(read_source(file))}, {path})"
    return f"loadFile({path})"
