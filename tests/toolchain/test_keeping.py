"""One compiler for several models: against the stand-in for what goes wrong, and the real one for what could leak."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from toolchain.processes import lives, once_it_hangs, survivors

import sigmafix
from sigmafix._toolchain import omc_link, omc_session
from sigmafix._toolchain.choose import choose, find_omc
from sigmafix._util.errors import SigmafixError
from sigmafix._util.process import Child, Deadline, TimedOut

SUPPLY = Path(__file__).resolve().parents[2] / "modelica_examples" / "hierarchical" / "Supply.mo"
DUMP = {"on": "instantiateModel", "value": "class M\n  Real x = 1.0;\nend M;\n"}


def flatten(omc, name):
    return omc.flatten(None, f"L.{name}").name


def compilers(omc):
    return len(set(omc.logged("pid")))


def test_one_compiler_loads_once_and_ends_with_the_outermost_block(both_ways):
    omc = both_ways(DUMP)
    with sigmafix.keep_compiler():
        with sigmafix.keep_compiler():
            flatten(omc, "A")
        flatten(omc, "B")
        assert (compilers(omc), omc.logged("command").count("loadModel(L)")) == (1, 1)
    assert survivors(omc) == []


def test_an_error_and_its_flags_stay_with_their_model(both_ways):
    refusal = {"on": r"instantiateModel\(L.Bad", "errors": [["", 0, 0, "Variable y not found"]]}
    omc = both_ways(refusal, DUMP)
    with sigmafix.keep_compiler():
        with pytest.raises(SigmafixError, match="Variable y not found"):
            flatten(omc, "Bad")
        assert flatten(omc, "Good") == "M"
    assert compilers(omc) == 1


def test_a_crash_costs_only_its_model(both_ways):
    omc = both_ways({"on": r"(instantiateModel|dumpXMLDAE)\(L.Bad", "crash": True}, DUMP)
    with sigmafix.keep_compiler():
        flatten(omc, "A")
        with pytest.raises(SigmafixError, match="exit status 139"):
            flatten(omc, "Bad")
        assert flatten(omc, "B") == "M"


@pytest.mark.parametrize("fault", [{"crash": True}, {"errors": [["", 0, 0, "Internal error in a cache"]]}])
def test_a_fault_that_an_earlier_model_caused_is_not_held_against_the_next(by_script, fault):
    omc = by_script({"on": r"instantiateModel\(L.B", "after": r"L\.A", **fault}, DUMP | {"after": "scalarize"})
    with sigmafix.keep_compiler():
        assert [flatten(omc, name) for name in "AB"] == ["M", "M"]
    assert compilers(omc) == 2


def test_a_hang_costs_only_its_model(both_ways, monkeypatch):
    omc = both_ways({"on": r"instantiateModel\(L.Bad", "hang": True}, DUMP)
    with sigmafix.keep_compiler():
        flatten(omc, "A")
        with monkeypatch.context() as patch, pytest.raises(TimedOut):
            once_it_hangs(omc, patch, lambda deadline: setattr(deadline, "_end", 0))
            flatten(omc, "Bad")
        assert survivors(omc) == []
        assert flatten(omc, "B") == "M"


@pytest.mark.skipif(os.name == "nt", reason="it sends POSIX signals")
def test_a_compiler_that_was_killed_while_it_waited_is_replaced(both_ways):
    omc = both_ways(DUMP)
    with sigmafix.keep_compiler():
        flatten(omc, "A")
        os.kill(omc.logged("pid")[0], signal.SIGKILL)
        assert flatten(omc, "B") == "M"


@pytest.mark.skipif(os.name == "nt", reason="it sends POSIX signals")
def test_a_waiting_compiler_ends_when_its_owner_is_killed(both_ways, tmp_path):
    omc = both_ways(DUMP)
    program = f"""import os, sigmafix; from sigmafix._toolchain.openmodelica import OpenModelica
with sigmafix.keep_compiler(): OpenModelica({omc._omc!r}, 120).flatten(None, "L.A"); os.kill(os.getpid(), 9)"""
    done = subprocess.run([sys.executable, "-c", program], env=os.environ | {"TMPDIR": str(tmp_path)}, check=False)
    assert (done.returncode, survivors(omc)) == (-9, [])


def test_a_compiler_that_has_grown_is_replaced(by_script, monkeypatch):
    omc = by_script(DUMP)
    growth = 0.6 * omc_session.MOST_GROWTH_MB
    monkeypatch.setattr(Child, "megabytes", lambda _: growth * str(omc.logged("command")).count("instantiateModel"))
    with sigmafix.keep_compiler():
        for name in "ABC":
            flatten(omc, name)
        first, *_, last = omc.logged("pid")
        assert (compilers(omc), lives(first), lives(last)) == (2, False, True)


def test_a_run_is_the_last_work_of_its_compiler_and_a_written_model_gets_its_own(by_script):
    omc = by_script(DUMP)
    with sigmafix.keep_compiler():
        flatten(omc, "A")
        omc.simulate("model M end M;")
        omc.simulate(model="L.A")
        assert (compilers(omc), survivors(omc)) == (2, [])


@pytest.fixture
def started(monkeypatch):
    """One entry for each compiler that is started."""
    calls = []

    def linked(omc, deadline: Deadline):
        calls.append(omc)
        return omc_link.linked(omc, deadline)

    monkeypatch.setattr(omc_session, "linked", linked)
    return calls


def values(path, model=None, libraries=()):
    flat = choose("openmodelica").flatten(path, model, libraries)
    return {each.name: float(each.binding.text) for each in flat.components if each.binding}


@pytest.mark.omc
def test_each_command_is_evaluated_once(tmp_path):
    deadline = Deadline("OpenModelica", 120)
    with omc_link.linked([find_omc()], deadline) as link:
        for letter in "ab":
            link.send([f'writeFile("count", "{letter}", append=true)'], tmp_path, deadline)
    assert (tmp_path / "count").read_text() == "ab"


@pytest.mark.omc
def test_a_repair_with_places_in_the_source_takes_one_compiler(started):
    report = sigmafix.repair(SUPPLY)
    assert report.findings[0].equations[0].source.file == str(SUPPLY)
    assert len(started) == 1


@pytest.mark.omc
def test_the_options_and_errors_of_a_model_do_not_reach_the_next(write, started):
    path = write(
        "P.mo",
        """package P
          model Plain parameter Real k = 2; Real x[2]; equation der(x) = -k*x; end Plain;
          model Eager extends Plain; annotation(__OpenModelica_commandLineOptions = "-d=evaluateAllParameters");
          end Eager;
          model Bad extends Eager; Real z = missing; end Bad;
        end P;""",
    )

    def dumps(name):
        flats = choose("openmodelica").flattenings(path, name, ())
        return [(flat.format, flat.source.text) for flat, _ in zip(flats, range(3))]

    alone = dumps("Plain")
    started.clear()
    with sigmafix.keep_compiler():
        dumps("Eager")
        with pytest.raises(SigmafixError, match="missing"):
            dumps("Bad")
        assert dumps("Plain") == alone
    assert (len(set(alone)), len(started)) == (3, 1)


@pytest.mark.omc
def test_the_names_that_the_compiler_makes_up_do_not_depend_on_earlier_models(write):
    path = write(
        "P.mo",
        """package P
          function square input Real u; output Real y; algorithm y := u*u; end square;
          function norm input Real v[:]; output Real y; algorithm y := sum(square(v)); end norm;
          model M Real x = norm({time, 1}) "costs $i2"; end M;
        end P;""",
    )
    with sigmafix.keep_compiler():
        first, second = (choose("openmodelica").flatten(path).source.text for _ in range(2))
    assert first == second
    assert "for $i1 in" in first.replace("'", "")
    assert "costs $i2" in first


@pytest.mark.omc
def test_the_classes_of_a_file_do_not_reach_the_next(write, started):
    first = write("A.mo", "model Part parameter Real k = 1; end Part; model system Part p; end system;")
    with sigmafix.keep_compiler():
        assert values(first, "system") == {"p.k": 1}
        with pytest.raises(SigmafixError, match="Part not found"):
            values(write("B.mo", "model B Part p; end B;"))
    assert len(started) == 1


@pytest.mark.omc
def test_files_share_the_libraries_that_they_use_alike(write, library, started):
    def k(name, version, before=""):
        text = f'{before} model {name} Parts.Decay part; annotation(uses(Parts(version = "{version}"))); end {name};'
        return values(write(f"{name}.mo", text), name, [library.parent / "shelf"])["part.k"], len(started)

    own = 'package Parts model Decay parameter Real k = 9; end Decay; annotation(version = "2.0"); end Parts;'
    with sigmafix.keep_compiler():
        assert [k("A", "1.0"), k("B", "1.0"), k("C", "2.0")] == [(1, 1), (1, 1), (2, 2)]
        assert [k("D", "2.0", own), k("E", "2.0")] == [(9, 3), (2, 4)]


@pytest.mark.omc
def test_a_library_that_one_model_draws_in_does_not_reach_the_next(write, library):
    shelf = library.parent / "shelf"
    old = 'package Old model M Parts.Decay part; end M; annotation(uses(Parts(version = "1.0"))); end Old;'
    write("shelf/Old/package.mo", old)
    path = write("P.mo", "package P model A Old.M m; end A; model B Parts.Decay part; end B; end P;")
    with sigmafix.keep_compiler():
        assert values(path, "A", [shelf]) == {"m.part.k": 1}
        assert values(path, "B", [shelf]) == {"part.k": 3}


@pytest.mark.omc
def test_an_edit_is_seen(library, write):
    shelf = library.parent / "shelf"
    with sigmafix.keep_compiler():
        assert values(library, "Run", [shelf]) == {"part.k": 2}
        used = shelf / "Parts 2.0" / "package.mo"
        used.write_text(used.read_text().replace("k = 2", "k = 25"))
        assert values(library, "Run", [shelf]) == {"part.k": 25}
        write("Lib/Examples/Run.mo", "within Lib.Examples; model Run Parts.Decay part(k = 7); end Run;")
        assert values(library, "Run", [shelf]) == {"part.k": 7}
