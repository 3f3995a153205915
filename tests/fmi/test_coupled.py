import json
import re
import shutil
import subprocess
from pathlib import Path

import fmpy
import pytest
from fmi.systems import LOOP, STATES, UNITS, bindings, component, connection, fmu, pair, ssd, ssp, system

import sigmafix
from sigmafix._fmi.coupled import check_ssp
from sigmafix._toolchain.choose import choose


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    compiler = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
    if compiler is None:
        pytest.skip("there is no C compiler to build FMUs with")
    built = tmp_path_factory.mktemp("part") / "part.library"
    source = Path(__file__).with_name("part.c").read_text()
    # An FMU must export every function of the standard. Those that part.c does not support answer with an error.
    headers = "".join((Path(fmpy.__file__).parent / "c-code" / f"fmi{v}Functions.h").read_text() for v in (2, 3))
    for prefix, name in sorted(set(re.findall(r"#define (fmi[23])(\w+) +fmi[23]FullName", headers))):
        if f"{prefix}{name}(" not in source and f"BOTH({name}," not in source:
            source += f"int {prefix}{name}(void) {{ return 3; }}\n"
    built.with_suffix(".c").write_text(source)
    subprocess.run([compiler, "-shared", "-fPIC", built.with_suffix(".c"), "-o", built, "-lm"], check=True)
    return built.read_bytes()


def codes(findings):
    return [finding.code for finding in findings]


@pytest.mark.parametrize(("version", "derivatives"), [(2, False), (3, True)])
def test_a_singular_pair_and_a_regular_one(library, tmp_path, version, derivatives):
    part = fmu(library, version, derivatives=derivatives)
    singular = check_ssp(ssp(tmp_path, pair(), part), run_fmus=True)
    [finding] = singular.findings
    assert (singular.verdict, singular.dof, finding.code) == ("repairable", None, "singular-fmu-loop")
    assert [(each.line, each.text) for each in finding.equations] == [(2, "b.u = a.y"), (3, "a.u = b.y")]
    assert "in Modelica" in finding.advice
    assert json.loads(json.dumps(singular.to_dict()))["model"] == "Coupled"

    regular = check_ssp(ssp(tmp_path, pair(k=1 - 1e-9), part), run_fmus=True)
    assert (regular.verdict, regular.dof, regular.findings) == ("regular", 2, ())


@pytest.mark.parametrize(
    ("top", "options", "verdict", "found"),
    [
        (pair(LOOP), {}, "ill-posed", ["singular-fmu-loop"]),
        (pair(k=0.5), {"kind": "CoSimulation"}, "regular", ["fmu-co-simulation", "fmu-loop"]),
        (pair(), {"kind": "CoSimulation", "version": 3}, "repairable", ["singular-fmu-loop", "fmu-co-simulation"]),
        (pair(k=0.5, bend=0.01), {}, "regular", ["fmu-loop"]),
        # Its only solution is a double root. The Jacobian is regular at each step towards it, which must not count.
        (pair(LOOP, bend=1, s=0), {"kind": "CoSimulation"}, "undecided", ["fmu-loop", "fmu-co-simulation"]),
        (pair(fault=5), {"derivatives": True}, "repairable", ["singular-fmu-loop"]),
        (pair(fault=6), {}, "regular", ["fmu-loop-singular-point"]),
        (pair(fault=4), {}, "undecided", ["fmu-loop"]),
        (pair(fault=1), {}, "undecided", ["fmu-failed", "fmu-loop"]),
        (pair(fault=3), {}, "undecided", ["fmu-failed", "fmu-loop"]),
    ],
    ids=[
        "stateless",
        "stepped",
        "stepped-3",
        "curved",
        "double-root",
        "wrong-slope",
        "at-start",
        "noisy",
        "crash",
        "refusal",
    ],
)
def test_verdicts(library, tmp_path, top, options, verdict, found):
    report = check_ssp(ssp(tmp_path, top, fmu(library, **options)), run_fmus=True)
    assert (report.verdict, codes((*report.findings, *report.notes))) == (verdict, found)


def test_an_fmu_that_hangs_is_stopped(library, tmp_path):
    report = check_ssp(ssp(tmp_path, pair(fault=2), fmu(library)), run_fmus=True, timeout=1)
    assert report.verdict == "undecided"
    assert "was stopped" in report.findings[0].message


def test_nested_systems_transformations_and_outer_parameters_all_count(library, tmp_path):
    ports = '<Connectors><Connector name="in" kind="input"/><Connector name="out" kind="output"/></Connectors>'
    inner = system("sub", [component("b", k=7)], [connection("b.u", "in", 2), connection("b.y", "out")], ports)
    links = [connection("a.y", "sub.in", 0.5), connection("sub.out", "a.u", 1 / 3), connection("a.x", "a.w")]
    top = system("top", [component("a"), inner], links, bindings({"sub.b.k": 3}))
    [finding] = check_ssp(ssp(tmp_path, top, fmu(library)), run_fmus=True).findings
    assert (finding.code, sorted(finding.unknowns)) == ("singular-fmu-loop", ["a.u", "sub.b.u"])


def test_no_code_runs_unless_asked(tmp_path):
    path = ssp(tmp_path, pair(), fmu(b"not a library"))
    report = check_ssp(path)
    assert (report.verdict, codes(report.findings)) == ("undecided", ["fmu-loop"])
    assert report.findings[0].unknowns == ("b.u", "a.u")
    assert "--run-fmus" in str(report)
    assert codes(check_ssp(path, run_fmus=True).findings) == ["fmu-failed", "fmu-loop"]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("connections", "y_needs", "verdict"),
    [
        (STATES, None, "regular"),
        ([LOOP[0], *STATES], None, "regular"),
        (LOOP, [3], "regular"),
        (LOOP, None, "undecided"),
    ],
)
def test_the_model_structure_tells_the_loops(tmp_path, version, connections, y_needs, verdict):
    assert check_ssp(ssp(tmp_path, pair(connections), fmu(version=version, y_needs=y_needs))).verdict == verdict


def test_what_is_not_read_leaves_the_system_undecided(tmp_path):
    other = '<Component name="b" type="application/x-ssp-package" source="resources/b.ssp"/>'
    report = check_ssp(ssp(tmp_path, system("top", [component("a"), other], LOOP), fmu()))
    assert (report.verdict, codes(report.findings)) == ("undecided", ["ssp-not-read"])


@pytest.mark.parametrize("version", [2, 3])
def test_a_loop_that_only_the_initialization_has(library, tmp_path, version):
    part = fmu(library, version, y_needs=[3], y_needs_at_start=[2, 3])
    unrun = check_ssp(ssp(tmp_path, pair(LOOP), part))
    assert (unrun.verdict, unrun.findings[0].phase) == ("undecided", "initialization")
    singular = check_ssp(ssp(tmp_path, pair(LOOP), part), run_fmus=True)
    assert (singular.verdict, codes(singular.findings)) == ("ill-posed", ["singular-fmu-loop"])
    regular = check_ssp(ssp(tmp_path, pair(LOOP, k=0.5), part), run_fmus=True)
    assert (regular.verdict, regular.dof) == ("regular", 2)


def test_a_unit_for_co_simulation_that_does_not_answer_decides_nothing(library, tmp_path):
    path = ssp(tmp_path, pair(LOOP, k=0), fmu(library, kind="CoSimulation"))
    report = check_ssp(path, run_fmus=True)
    assert report.verdict == "undecided" and "answers no input" in report.findings[0].message


@pytest.mark.parametrize(
    ("units", "k", "verdict"),
    [
        ({"y": "m", "u": "mm"}, 1e-6, "repairable"),
        ({"y": "m", "u": "mm"}, 1, "regular"),
        ({"y": "m", "u": "s"}, 1, "undecided"),
    ],
)
def test_units_are_converted(library, tmp_path, units, k, verdict):
    assert check_ssp(ssp(tmp_path, pair(k=k), fmu(library, units=units)), run_fmus=True).verdict == verdict


@pytest.mark.parametrize(("value", "verdict"), [(250, "repairable"), (1, "regular")])
def test_a_parameter_is_mapped_converted_and_transformed(library, tmp_path, value, verdict):
    entry = '<MappingEntry source="gain" target="b.k"><c:LinearTransformation factor="2" offset="0.5"/></MappingEntry>'
    mapped = bindings({"gain": f'{value}" unit="mm'}).replace(
        "</v:Parameters>", f"</v:Parameters><Units>{UNITS}</Units>"
    )
    mapped = mapped.replace("</ParameterBinding>", '<ParameterMapping source="map.ssm"/></ParameterBinding>')
    top = system("top", [component("a", s=-1), component("b", k=7)], [*LOOP, *STATES], mapped)
    files = {"map.ssm": f'<ParameterMapping xmlns:c="common">{entry}</ParameterMapping>'}
    assert check_ssp(ssp(tmp_path, top, fmu(library, units={"k": "m"}), files), run_fmus=True).verdict == verdict


def test_binary_signals_and_parts_of_arrays_are_no_errors(tmp_path):
    binary = '<Connectors><Connector name="data" kind="{}"><c:Binary/></Connector></Connectors></Component>'
    parts = [
        component(name).replace("</Component>", binary.format(kind)) for name, kind in (("a", "output"), ("b", "input"))
    ]
    indexed = [
        connection(f"a.{x}", "b.u").replace("<Connection", f'<Connection endIndices="{k}"') for k, x in enumerate("xy")
    ]
    top = system("top", parts, [connection("a.data", "b.data"), *indexed])
    assert check_ssp(ssp(tmp_path, top, fmu())).verdict == "regular"
    top = system("top", parts, [*indexed, connection("b.y", "a.u")])
    assert check_ssp(ssp(tmp_path, top, fmu())).verdict == "undecided"


def test_a_bare_description_and_a_bare_fmu(library, tmp_path):
    (tmp_path / "resources").mkdir()
    (tmp_path / "resources/part.fmu").write_bytes(fmu(library))
    (tmp_path / "Pair.ssd").write_text(ssd(pair()))
    assert sigmafix.check(tmp_path / "Pair.ssd", run_fmus=True).verdict == "repairable"
    alone = sigmafix.check(tmp_path / "resources/part.fmu")
    assert (alone.verdict, alone.states) == ("regular", ("part.x",))
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/Pair.ssd").write_text(ssd(pair()).replace("resources/", "../resources/"))
    with pytest.raises(sigmafix.SigmafixError, match="not in this file's folder"):
        sigmafix.check(tmp_path / "inner/Pair.ssd")


@pytest.mark.omc
def test_two_of_openmodelicas_units_that_start_steady_in_a_ring(tmp_path):
    lag = """model Lag parameter Real k = 1, b = 0; input Real u; output Real y; Real x;
        initial equation der(x) = 0; equation der(x) = k*u + b - x; y = x; end Lag;"""
    part = choose("openmodelica").build_fmu(lag)
    for k, verdict in ((1, "ill-posed"), (0.5, "regular")):
        top = system("top", [component("a", b=1), component("b", k=k)], LOOP)
        assert check_ssp(ssp(tmp_path, top, part), run_fmus=True).verdict == verdict
