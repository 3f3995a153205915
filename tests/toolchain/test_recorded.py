"""The stand-in replays what a real OpenModelica 1.25.7 answered. The recordings lie outside the repository."""

import json
import re
from pathlib import Path

import pytest

from sigmafix._util.errors import SigmafixError

RECORDED = Path(__file__).resolve().parents[3] / "shared" / "openmodelica"
pytestmark = pytest.mark.skipif(not RECORDED.is_dir(), reason="../shared/openmodelica with the recordings is not here")
MODEL = "FullCouplingTransformer"


@pytest.fixture
def calls():
    return json.loads((RECORDED / "ompython-calls.json").read_text())["calls"]


@pytest.fixture
def replay(calls, tmp_path):
    """A command is known by its function and first argument, a file by its last part."""
    rules = []
    for call in calls:
        function, argument = re.match(r'(\w+)\("?([^",)]*)', call["send"]).groups()
        rule = {"on": rf'{function}\((".*/|")?{re.escape(argument)}[",)]'}
        if "raises" in call:
            raised = call["raises"].replace("<dir>", tmp_path.as_posix())
            errors = re.findall(r"\n\d+: \[\S+\] \[(.*):\w+:(\d+):(\d+):\d+:\d+\] (.*)", raised)
            rule["errors"] = [[path, int(line), int(column), message] for path, line, column, message in errors]
        else:
            rule["value"] = call["parsed"]
        if function == "simulate":
            # omc takes `messages` from this file.
            rule["files"] = {"model.log": call["parsed"]["messages"]}
            if call["parsed"]["resultFile"]:
                rule["files"]["model_res.mat"] = '"time","x1"\n0,1\n'
            rule["after"] = r"CoupledRepaired\.mo" if call["parsed"]["resultFile"] else r"Coupled\.mo"
        rules.append(rule)
    return rules


def dump(suffix):
    return (RECORDED / "dumps" / f"{MODEL}.{suffix}").read_text(encoding="utf-8")


@pytest.mark.parametrize("crashes", range(4))
def test_each_dump_in_turn(both_ways, replay, write, crashes):
    rules = [
        {"on": "instantiateModel", "after": "scalarize", "value": dump("scalar.bmo")},
        {"on": "instantiateModel", "after": "baseModelica", "value": dump("bmo")},
        {"on": "instantiateModel", "value": dump("mof")},
        {"on": "dumpXMLDAE", "files": {"model.xml": dump("xml")}},
    ]
    rules = [rule | {"crash": turn < crashes} for turn, rule in zip((0, 2, 1, 3), rules)]
    omc = both_ways(*rules, *replay)
    flat = omc.flatten(write(f"{MODEL}.mo"))
    assert flat.name == MODEL
    assert sum(each.startswith(("instantiateModel", "dumpXMLDAE")) for each in omc.logged("command")) == crashes + 1
    assert "StopTime" in flat.annotation.text()
    assert crashes in (0, 2) or flat.annotation.text() == "(experiment(StopTime = 0.067))"


@pytest.mark.parametrize(
    ("file", "model", "expected"),
    [
        ("Broken.mo", None, "Broken.mo:3:1: OpenModelica: Missing token: SEMICOLON"),
        ("Undeclared.mo", None, "Undeclared.mo:4:3: OpenModelica: Variable y not found in scope Undeclared."),
        ("Missing.mo", None, 'Missing.mo") failed'),
        ("Other.mo", "NoSuchModel", "Class NoSuchModel not found"),
        (None, "NoSuchLibrary.Plant", "give the library's folder with --library"),
    ],
)
def test_errors(both_ways, replay, write, file, model, expected):
    with pytest.raises(SigmafixError, match=re.escape(expected)):
        both_ways(*replay).flatten(file and write(file), model)


def test_the_classes_of_a_package(both_ways, replay):
    package = "Modelica.Thermal.HeatTransfer.Examples"
    omc = both_ways({"on": r"isPartial|isExperiment(?!.*Motor)", "value": False}, *replay)
    assert omc.examples(None, package) == [f"{package}.Motor"]


def test_simulations(both_ways, replay, write):
    omc = both_ways(*replay)
    singular = omc.simulate(path=write("Coupled.mo"))
    assert (singular.ran, singular.complaints[-1]) == (False, "Solving linear system 7 fails at time 0.")
    assert omc.simulate(path=write("CoupledRepaired.mo", "model Coupled end Coupled;")).ran
