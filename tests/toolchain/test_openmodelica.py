"""Our side of the bridge, against the stand-in. `both_ways` runs a test by script and through the real OMPython."""

import os

import numpy as np
import pytest
from toolchain.processes import once_it_hangs, survivors

import sigmafix
from sigmafix._toolchain import choose, omc_link
from sigmafix._toolchain.omc_commands import dumps_for, read_experiment
from sigmafix._toolchain.outcome import Trajectory, finished
from sigmafix._util.errors import SigmafixError

FLAT = 'class M\n  Real a.x "5\\" wide, ü";\nequation\n  der(a.x) = 1.0;\nend M;\n'
DUMP = {"on": "instantiateModel", "value": FLAT}
SUCCESS = "LOG_SUCCESS       | info    | The simulation finished successfully.\n"


def simulation(log, csv=None):
    return {"on": "simulate", "files": {"model.log": log} | ({"model_res.mat": csv} if csv else {})}


def test_a_dump_is_read_and_gets_its_experiment(both_ways, write):
    omc = both_ways(DUMP, {"on": "getSimulationOptions", "value": [-1.0, 3.0, 1e-6, 500, 0.008]})
    flat = omc.flatten(write("M.mo"))
    assert [(c.name, c.description) for c in flat.components] == [("a.x", '5" wide, ü')]
    assert flat.annotation.text() == "(experiment(StartTime = -1.0, StopTime = 3.0))"
    assert [m.name for m in flat.annotation.modifiers()[0].modifiers] == ["StartTime", "StopTime"]


@pytest.mark.parametrize(
    ("is_experiment", "options", "expected"),
    [
        ("false", "(0.0, 1.0, 1e-6, 500, 0.002)", {}),
        ("true", "(0.0,1.0,1e-06,500,0.002)", {"StopTime": 1}),
        ("true", "(0.0, 2.0, 1e-9, 20, 0.1)", {"StopTime": 2, "Tolerance": 1e-9, "Interval": 0.1}),
        ("", "", {}),
    ],
)
def test_defaults_are_not_an_experiment(is_experiment, options, expected):
    assert read_experiment(is_experiment, options) == expected


SCALARIZED = ["--baseModelica --baseModelicaOptions=scalarize,moveBindings", "--baseModelica"]


@pytest.mark.parametrize(
    ("version", "flags"),
    [
        ("OpenModelica 1.21.0", []),
        ("OpenModelica 1.22.3", ["--flatModelica"]),
        ("OpenModelica v1.23.1 (64-bit)", ["--baseModelica"]),
        ("1.24.0~dev-12-gabc", SCALARIZED),
        ("v1.25.7-cmake", SCALARIZED),
        ("1.26.0", SCALARIZED),
        ("1.27.0", SCALARIZED),
        ("OMCompiler abcdef", SCALARIZED),
    ],
)
def test_flags_by_version(by_script, write, version, flags):
    omc = by_script(DUMP, version=version)
    omc.flatten(write("M.mo"))
    sent = [command for command in omc.logged("command") if command.startswith("setCommandLineOptions")]
    assert sent == ([f'setCommandLineOptions("{flags[0]}")'] if flags == SCALARIZED else [])
    assert [dump.flags for dump in dumps_for(omc.version) if dump.flags] == flags


@pytest.mark.parametrize(
    "fault",
    [{"crash": True}, {"value": "model M Real"}, {"errors": [["", 0, 0, "Internal error in the printer"]]}],
    ids=["crash", "unreadable", "internal"],
)
def test_the_next_dump_takes_over(both_ways, write, fault):
    omc = both_ways({"on": "instantiateModel", "after": "scalarize", **fault}, DUMP)
    assert omc.flatten(write("M.mo")).name == "M"
    assert omc.logged("command").count("instantiateModel(M)") == 2


@pytest.mark.parametrize("fault", ["Real x = lost;", "Real x = 1; Real x = 1;", "Real x = {1, 2};"])
def test_so_it_does_after_a_dump_that_makes_no_sense(by_script, write, monkeypatch, fault):
    garbled = {"on": "instantiateModel", "value": f"//! base 0.1.0\nmodel M {fault} end M;"}
    path = write("M.mo", "model M extends Base; end M;")
    monkeypatch.setattr(choose, "choose", lambda _: by_script(garbled | {"after": "scalarize"}, DUMP))
    assert sigmafix.load(path).unknowns == ("a.x",)
    monkeypatch.setattr(choose, "choose", lambda _: by_script(garbled))
    with pytest.raises(SigmafixError, match="Try a plain instantiateModel"):
        sigmafix.load(path)


def test_an_error_of_one_format_does_not_condemn_the_model(by_script, write):
    omc = by_script({"on": "instantiateModel", "after": "baseModelica", "errors": [["", 0, 0, "Not supported"]]}, DUMP)
    assert omc.flatten(write("M.mo")).name == "M"


def test_when_every_dump_fails_each_has_its_reason(by_script, write):
    with pytest.raises(SigmafixError) as raised:
        by_script({"on": "instantiateModel|dumpXMLDAE", "crash": True}).flatten(write("M.mo"))
    assert raised.value.code == "no-dump"
    assert raised.value.help.count("exit status 139") == 4


def test_an_error_has_its_file_line_and_cause(both_ways, write):
    path = write("Tür [1]/M.mo", "model M\n  Real x = y;\nend M;")
    omc = both_ways({"on": "instantiateModel", "errors": [[str(path), 2, 3, 'Variable "ÿ" not found\nin scope M.']]})
    with pytest.raises(SigmafixError) as raised:
        omc.flatten(path)
    assert str(raised.value).splitlines()[:2] == [
        f'{path}:2:3: OpenModelica: Variable "ÿ" not found in scope M.',
        "    Real x = y;",
    ]


def test_where_a_script_cannot_wait_the_sources_are_loaded_again(by_script, write, monkeypatch):
    monkeypatch.setattr(omc_link, "CAN_LOOP", False)
    omc = by_script({"on": "instantiateModel", "after": "scalarize", "crash": True}, DUMP | {"after": "loadFile"})
    with sigmafix.keep_compiler():
        assert [omc.flatten(write("M.mo")).name for _ in range(2)] == ["M", "M"]


def test_a_silent_failure_to_load_is_an_error(by_script, write):
    with pytest.raises(SigmafixError, match=r"loadFile.*M\.mo.* failed"):
        by_script({"on": "loadFile", "value": False}, DUMP).flatten(write("M.mo"))


INDEX = "/home/me/.openmodelica/libraries/index.json"
URL = "https://example.org/index/v1/index.json"
NO_INDEX = {
    "offline": [
        ["", 0, 0, f"Curl error for URL {URL}: Couldn't resolve host name"],
        ["", 0, 0, f"Failed to download package index {URL} to file {INDEX}."],
    ],
    "read-only": [["", 0, 0, f"Failed to open file for writing: {INDEX}.tmp1"]],
    "damaged": [[INDEX, 1, 10, "JSON expected a String, got token OBJECTEND: }"]],
    "elsewhere": [["", 0, 0, "The MODELICAPATH (/a) does not contain /b, so the package index cannot be used."]],
}


@pytest.mark.parametrize("cause", NO_INDEX)
@pytest.mark.parametrize("rule", [{"on": "loadFile"}, DUMP], ids=["load", "dump"])
def test_the_package_index_is_not_needed(with_server, write, cause, rule):
    assert with_server(rule | {"errors": NO_INDEX[cause]}, DUMP).flatten(write("M.mo")).name == "M"


def test_the_package_index_does_not_hide_a_missing_library(with_server, write):
    errors = [*NO_INDEX["offline"], ["", 0, 0, "Failed to load package Parts (2.0) using MODELICAPATH /a."]]
    with pytest.raises(SigmafixError, match="OpenModelica: Failed to load package Parts") as raised:
        with_server({"on": "loadFile", "errors": errors}, DUMP).flatten(write("M.mo"))
    assert "--library" in raised.value.help


def test_a_failed_build_gives_the_c_compilers_complaint(both_ways):
    log = f"Error building simulator. Build log: cc {'-I/include ' * 60}M.c\nM.c:4:8: error: no member\nmake: Error 1"
    outcome = both_ways({"on": "simulate", "errors": [["", 0, 0, log]]}).simulate("model M end M;")
    assert outcome.complaints == ("Error building simulator. Build log: M.c:4:8: error: no member",)


def test_libraries_are_loaded_before_the_top_package(by_script, library, write):
    omc = by_script(DUMP)
    omc.flatten(library / "Examples" / "Run.mo", libraries=[library.parent / "shelf", write("other/Extra.mo")])
    top = library.parent.as_posix()
    assert omc.logged("command")[:4] == [
        f'setModelicaPath("{top}/shelf{os.pathsep}" + getModelicaPath() + "{os.pathsep}{top}/other")',
        f'loadFile("{top}/other/Extra.mo")',
        f'loadFile("{top}/Lib/package.mo")',
        'setCommandLineOptions("--baseModelica --baseModelicaOptions=scalarize,moveBindings")',
    ]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such file names")
def test_a_path_stays_one_string(by_script, write, tmp_path):
    omc = by_script(DUMP)
    omc.flatten(write('a");\nclear();\\/M.mo'))
    assert omc.logged("command")[0] == rf'loadFile("{tmp_path}/a\");\nclear();\\/M.mo")'


def test_a_name_that_is_more_than_a_name_is_never_sent(by_script, write):
    omc = by_script(DUMP)
    for call in (omc.flatten, omc.examples):
        for path in (None, write("M.mo")):
            with pytest.raises(SigmafixError, match="not the name of a Modelica class"):
                call(path, "M); clear(")
    assert omc.logged("command") == []


def test_examples(both_ways):
    omc = both_ways(
        {"on": "getClassNames", "value": ["L", "L.'b, c'", "L.A", "L.Base", "L.Part"]},
        {"on": r"isExperiment\((L|L.Part)\)|isPartial\((?!L.Base)", "value": False},
    )
    assert omc.examples(None, "L") == ["L.'b, c'", "L.A"]


def test_a_trajectory_has_plain_names(both_ways):
    csv = """"time","'a.x'","der('a.x')","'v'[1,2]","$cse1"\n0,1,2,3,4\n1,5,6,7,8\n"""
    omc = both_ways(simulation(SUCCESS, csv))
    outcome = omc.simulate("package 'P' model 'a b' end 'a b'; end 'P';", stop=2, tolerance=1e-8)
    assert (outcome.ran, outcome.complaints, list(outcome.trajectory.times)) == (True, (), [0, 1])
    assert {name: column[-1] for name, column in outcome.trajectory.values.items()} == {
        "a.x": 5,
        "der(a.x)": 6,
        "v[1,2]": 7,
    }
    assert omc.logged("command")[-1].startswith("simulate('P'.'a b', stopTime=2.0, tolerance=1e-08, ")


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        (simulation(SUCCESS, '"time","x"\n0,1\n0.5,inf\n'), "The results are not finite at time 0.5: x"),
        (simulation(SUCCESS, '"time","x"\n0,nan\n'), "The results are not finite at time 0: x"),
        (simulation("LOG_DIVISION | info | division by zero\n" + SUCCESS, '"time","x"\n0,1\n'), "division by zero"),
        (
            simulation("LOG_ASSERT | error | Violated:\n|      | |    | x < 1\n", '"time","x"\n0,1\n0.'),
            "Violated: x < 1",
        ),
        ({"on": "simulate", "errors": [["/a/M.mo", 3, 1, "Too few equations"]]}, "M.mo:3: Too few equations"),
        ({"on": "simulate", "crash": True}, "omc ended without an answer, with exit status 139"),
    ],
)
def test_runs_that_did_not_go_well(by_script, rule, complaint):
    outcome = by_script(rule).simulate("model M end M;")
    assert (outcome.ran, outcome.complaints) == (False, (complaint,))


@pytest.mark.parametrize("settings", [{"stop": float("nan")}, {"start": 2, "stop": 1}, {"tolerance": 0}])
def test_bad_settings(by_script, settings):
    with pytest.raises(SigmafixError) as raised:
        by_script().simulate("model M end M;", **settings)
    assert raised.value.code == "bad-settings"


def test_an_fmu_gets_a_c_name(by_script):
    omc = by_script({"on": 'buildModelFMU.*fileNamePrefix="a_b"', "files": {"a_b.fmu": "zip"}})
    assert omc.build_fmu("model '1 a;$b' end '1 a;$b';") == b"zip"
    with pytest.raises(SigmafixError, match="no FMU was built"):
        omc.build_fmu("model M end M;")


def test_a_time_out_ends_every_process(both_ways, monkeypatch):
    omc = both_ways({"on": "simulate", "hang": True})
    once_it_hangs(omc, monkeypatch, lambda deadline: setattr(deadline, "_end", 0))
    outcome = omc.simulate("model M end M;")
    monkeypatch.undo()
    assert outcome.complaints == ("OpenModelica gave no answer within 120 s and was stopped",)
    assert survivors(omc) == []


def test_ctrl_c_ends_every_process(both_ways, write, monkeypatch):
    def interrupt(deadline):
        raise KeyboardInterrupt

    omc = both_ways({"on": "instantiateModel", "hang": True})
    once_it_hangs(omc, monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        omc.flatten(write("M.mo"))
    monkeypatch.undo()
    assert survivors(omc) == []


def test_a_table_with_no_further_event_is_a_finite_result():
    never = np.array([0.5, np.inf])
    assert finished(Trajectory.from_columns(np.arange(2.0), [("t.nextTimeEventScaled", never)])).ran
    assert not finished(Trajectory.from_columns(np.arange(2.0), [("t.y", never)])).ran
