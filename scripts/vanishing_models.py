"""Draw examples of the standard library, set one element of each to zero, and find the limit. Uses nothing of sigmafix.

A model qualifies if OpenModelica fails on it, and runs it with two small values of the parameter to the same states.
All that is found is kept in a folder, so that a second run costs nothing and an interrupted one goes on.
"""

import json
import random
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from omc_runs import BUILD_SECONDS, INTERVALS, Columns, class_in, differs, omc, run

PACKAGES = ("Blocks", "Electrical", "Magnetic", "Mechanics.Rotational", "Mechanics.Translational", "Thermal")
QUANTITIES = ("MomentOfInertia", "Mass", "Inductance", "Capacitance", "HeatCapacity", "Time")
MOST_VARIABLES = 1500
ELEMENTS_PER_EXAMPLE = 2
RUN_SECONDS = 5  # of CPU time, for a run at a small value
PATIENT_SECONDS = 30  # for a run that is judged
SMALL = (1e-4, 1e-6)  # times the example's own value
AGREE = 0.005  # of a variable's range, between the two small values
RIGHT = 0.02  # of a variable's range, between a run and the limit

LIBRARY = 'loadModel(Modelica, {"4.0.0"});'
PARAMETER = re.compile(
    r'^  (?:final )?parameter Real (\w+)\.(\w+)(?:\[(\d+)\])?\(quantity = "(\w+)".*\) = ([-+.\de]+)(?: "(.*)")?;$', re.M
)


@dataclass(frozen=True)
class Element:
    example: str
    component: str
    parameter: str
    size: int  # of an array, which vanishes whole; 0 for a scalar
    value: float

    @property
    def name(self) -> str:
        return f"{self.example}.{self.component}.{self.parameter}".removeprefix("Modelica.").replace(".", "_")

    def source(self, value: float, experiment: str) -> str:
        given = f"fill({value!r}, {self.size})" if self.size else repr(value)
        return (
            f"model Vanishing\n  extends {self.example}({self.component}({self.parameter} = {given}));\n"
            f'  annotation(uses(Modelica(version = "4.0.0")), experiment({experiment}));\nend Vanishing;\n'
        )

    def override(self, value: float) -> str:
        subscripts = [f"[{k + 1}]" for k in range(self.size)] or [""]
        return "-override=" + ",".join(f"{self.component}.{self.parameter}{each}={value!r}" for each in subscripts)


def build(text: str, folder: Path, flags: str = "") -> str:
    """The compiler's words, after it has built the last model of the text as the program `m` in the folder."""
    (folder / "m").unlink(missing_ok=True)
    (folder / "m.mo").write_text(text, encoding="utf-8")
    options = f'tolerance=1e-7, numberOfIntervals={INTERVALS}, outputFormat="csv", fileNamePrefix="m"'
    script = f"""
        {LIBRARY if "uses(Modelica" in text else ""}
        setCFlags(getCFlags() + " -O0"); setCommandLineOptions("{flags}"); loadFile("m.mo");
        buildModel({class_in(text)}, {options}); getErrorString();
    """
    return omc(script, folder)


def simulate(text: str, flags: str = "") -> tuple[Columns | None, str]:
    with tempfile.TemporaryDirectory() as scratch:
        said = build(text, Path(scratch), flags)
        columns, log = run(Path(scratch), PATIENT_SECONDS)
    return columns, said + log


def wrong_values(columns: Columns, folder: Path) -> list[str]:
    """The variables of a run that are not those of the limit. The last entry of a stored column is its range."""
    with np.load(folder / "limit.npz") as limit:
        # OpenModelica folds atan2(0, x) to 0, so that its angle of a negative real flux, arg_Phi, is no reference.
        shared = [name for name in limit.files if name in columns and ".arg_" not in name]
        if len(shared) < len(limit.files) / 2:
            return ["most variables are missing"]
        return [name for name in shared if differs(columns[name], limit[name][:-1], RIGHT * limit[name][-1])]


def outcome(text: str, folder: Path, flags: str = "") -> tuple[str, str]:
    """`rescued`, `fails` or `wrong`, and why."""
    columns, log = simulate(text, flags)
    if columns is None:
        complaints = re.findall(r"(?:Error: |\| (?:warning|error|debug) *\| |It stops)(.{0,200})", log)
        return "fails", " / ".join(list(dict.fromkeys(complaints))[:3])
    wrong = wrong_values(columns, folder)
    return ("wrong", ", ".join(wrong[:8])) if wrong else ("rescued", "")


def examples(cache: Path) -> list[str]:
    listing = cache / "examples.txt"
    if not listing.exists():
        loop = "for c in getClassNames(Modelica.{}, recursive=true, qualified=true) loop"
        body = 'if isExperiment(c) and not isPartial(c) then print(typeNameString(c) + "\\n"); end if; end for;'
        script = LIBRARY + "".join(f"{loop.format(package)} {body}\n" for package in PACKAGES)
        listing.write_text("\n".join(sorted(re.findall(r"^Modelica\.[\w.]+$", omc(script, cache), re.M))))
    return listing.read_text().split()


def survey(names: list[str], cache: Path) -> None:
    """Flatten those of the examples that have not been, in one compiler, and keep what `elements_of` reads."""
    script = ""
    for name in names:
        if not (cache / f"{name}.mof").exists():
            script += f"""
                (start, stop, tolerance, intervals, interval) := getSimulationOptions({name});
                experiment := "StartTime = " + String(start) + ", StopTime = " + String(stop);
                writeFile("{name}.mof", experiment + "\\n" + instantiateModel({name}));
            """
    if script:
        omc(f'{LIBRARY} setCommandLineOptions("-d=evaluateAllParameters");\n{script}', cache, 10 * BUILD_SECONDS)


def elements_of(example: str, flat: str) -> list[Element]:
    """The inertias, inductances, capacities and time constants of the example's own components."""
    if len(re.findall(r"^  (?:protected )?(?:final )?(?:Real|Integer|Boolean) ", flat, re.M)) > MOST_VARIABLES:
        return []
    found = {}
    for component, parameter, subscript, quantity, value, description in PARAMETER.findall(flat):
        is_lag = "time constant" in description.lower() and parameter != "Ti"  # 1/Ti is a gain, and has no limit
        # A machine's stator stands still, and its record of data repeats the machine's own parameters.
        if parameter == "Js" or component.endswith("Data"):
            continue
        if quantity in QUANTITIES and float(value) > 0 and (quantity != "Time" or is_lag):
            found[component, parameter] = Element(example, component, parameter, int(subscript or 0), float(value))
    return list(found.values())


def neighbours(element: Element, experiment: str, folder: Path) -> list[Columns] | None:
    """The runs at the small values and at the example's own, or None if one fails. `folder` has the build for zero."""
    values = [element.value * factor for factor in (*SMALL, 1)]
    listed = (folder / "m_init.xml").read_text(encoding="utf-8") if (folder / "m").exists() else ""
    name = re.escape(f"{element.component}.{element.parameter}")
    changeable = rf'name = "{name}(\[1\])?"[^>]*isValueChangeable = "true"'
    if not re.search(changeable, listed):
        build(element.source(values[0], experiment), folder)
        listed = (folder / "m_init.xml").read_text(encoding="utf-8") if (folder / "m").exists() else ""
    runs: list[Columns] = []
    for value in values:
        if re.search(changeable, listed):
            columns, _ = run(folder, RUN_SECONDS, element.override(value))
        else:
            if runs:
                build(element.source(value, experiment), folder)
            columns, _ = run(folder, RUN_SECONDS)
        if columns is None:
            return None
        runs.append(columns)
    return runs


def limit_of(small: Columns, smaller: Columns, own: Columns) -> Columns | None:
    """The variables on which the small values agree, each followed by its range. None unless all states do."""
    limit = {}
    for name in small.keys() & smaller.keys() & own.keys():
        spread = max(np.ptp(smaller[name]), np.ptp(own[name]), 0.01 * abs(smaller[name]).max(), 1e-4)
        if not differs(small[name], smaller[name], AGREE * spread):
            limit[name] = np.append(smaller[name], spread)
    states = {name[4:-1] for name in smaller if name.startswith("der(")} & smaller.keys()
    return {name: limit[name] for name in limit if "der(" not in name} if states <= limit.keys() else None


def qualify(element: Element, experiment: str, folder: Path) -> dict[str, str]:
    """The model's status, with the outcome of `-d=evaluateAllParameters` if it qualifies."""
    source = element.source(0.0, experiment)
    with tempfile.TemporaryDirectory() as scratch:
        build(source, Path(scratch))
        if run(Path(scratch), PATIENT_SECONDS)[0] is not None:
            return {"status": "runs as it is"}
        runs = neighbours(element, experiment, Path(scratch))
    if runs is None:
        return {"status": "fails or is slow at a small value"}
    limit = limit_of(*runs)
    if limit is None:
        return {"status": "the small values disagree"}
    (folder / "Vanishing.mo").write_text(source, encoding="utf-8")
    np.savez_compressed(folder / "limit.npz", allow_pickle=False, **limit)
    evaluated, why = outcome(source, folder, "-d=evaluateAllParameters")
    return {"status": "qualifies", "evaluated": evaluated, "why": why}


def drawn(seed: int, cache: Path, known: bool = False) -> Iterator[tuple[Path, dict[str, str]]]:
    """Each model's folder and what `qualify` says of it, in the seed's order. With `known`, as far as they are kept."""
    flat_folder = cache / "examples"
    flat_folder.mkdir(parents=True, exist_ok=True)
    names = examples(flat_folder)
    random.Random(seed).shuffle(names)
    for position, example in enumerate(names):
        if position % 10 == 0:
            survey(names[position : position + 10], flat_folder)
        experiment, _, flat = (flat_folder / f"{example}.mof").read_text(encoding="utf-8").partition("\n")
        elements = elements_of(example, flat)
        random.Random(f"{seed} {example}").shuffle(elements)
        for element in elements[:ELEMENTS_PER_EXAMPLE]:
            folder = cache / element.name
            folder.mkdir(exist_ok=True)
            record = folder / "qualified.json"
            if not record.exists():
                if known:
                    return
                record.write_text(json.dumps(qualify(element, experiment, folder)))
            yield folder, json.loads(record.read_text())
