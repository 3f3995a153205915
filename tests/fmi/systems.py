"""FMUs of part.c, and SSP archives of them."""

import io
import zipfile

import fmpy

# In the order of part.c: name, causality, start.
VARIABLES = [
    ("x", "output", 0),
    ("der(x)", "local", None),
    ("u", "input", 0),
    ("w", "input", 0),
    ("y", "output", None),
    *((name, "parameter", start) for name, start in (("k", 1), ("s", 1), ("bend", 0), ("fault", 0))),
]
UNITS = "".join(
    f'<Unit name="{name}"><BaseUnit {base}/></Unit>'
    for name, base in (("m", 'm="1"'), ("mm", 'm="1" factor="0.001"'), ("s", 's="1"'))
)


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def description(version=2, kind="ModelExchange", derivatives=False, y_needs=(2, 3), y_needs_at_start=None, units=None):
    first = int(version == 2)  # FMI 2 counts its variables from 1
    variables = ""
    for at, (name, causality, start) in enumerate(VARIABLES):
        common = f'name="{name}" valueReference="{at}" causality="{causality}"'
        if causality == "parameter":
            common += ' variability="fixed"'
        if name == "x":
            common += ' initial="exact"'
        own = f'derivative="{first}"' if name == "der(x)" else "" if start is None else f'start="{start}"'
        own += f' unit="{units[name]}"' if name in (units or ()) else ""
        variables += (
            f"<ScalarVariable {common}><Real {own}/></ScalarVariable>" if first else f"<Float64 {common} {own}/>"
        )

    def unknown(tag, at, needs):
        listed = "" if needs is None else f'dependencies="{" ".join(str(k + first) for k in needs)}"'
        return f'<Unknown index="{at + 1}" {listed}/>' if first else f'<{tag} valueReference="{at}" {listed}/>'

    outputs = unknown("Output", 0, [0]) + unknown("Output", 4, y_needs)
    rates = unknown("ContinuousStateDerivative", 1, [2, 3])
    structure = f"<Outputs>{outputs}</Outputs><Derivatives>{rates}</Derivatives>" if first else outputs + rates
    if y_needs_at_start is not None:
        initial = unknown("InitialUnknown", 4, y_needs_at_start)
        structure += f"<InitialUnknowns>{initial}</InitialUnknowns>" if first else initial
    provides = f'providesDirectionalDerivative{"" if first else "s"}="{str(derivatives).lower()}"'
    token = "guid" if first else "instantiationToken"
    return f"""<fmiModelDescription fmiVersion="{version}.0" modelName="Part" {token}="1">
      <{kind} modelIdentifier="part" {provides}/>
      <UnitDefinitions>{UNITS}</UnitDefinitions>
      <ModelVariables>{variables}</ModelVariables><ModelStructure>{structure}</ModelStructure>
    </fmiModelDescription>"""


def fmu(library=b"", version=2, **options):
    platform = fmpy.platform if version == 2 else fmpy.platform_tuple
    binary = f"binaries/{platform}/part{fmpy.sharedLibraryExtension}"
    return zipped({"modelDescription.xml": description(version, **options), binary: library})


def bindings(values):
    given = "".join(f'<v:Parameter name="{n}"><v:Real value="{x}"/></v:Parameter>' for n, x in values.items())
    inline = f"<ParameterValues><v:ParameterSet><v:Parameters>{given}</v:Parameters></v:ParameterSet></ParameterValues>"
    return f"<ParameterBindings><ParameterBinding>{inline}</ParameterBinding></ParameterBindings>"


def component(name, **values):
    return f'<Component name="{name}" source="resources/part.fmu">{bindings(values)}</Component>'


def connection(start, end, factor=None):
    ends = ""
    for side, port in (("start", start), ("end", end)):
        element, _, connector = port.rpartition(".")
        ends += f' {side}Connector="{connector}"'
        if element:
            ends += f' {side}Element="{element}"'
    scaled = "" if factor is None else f'<c:LinearTransformation factor="{factor}"/>'
    return f"\n<Connection{ends}>{scaled}</Connection>"


def system(name, elements, connections, more=""):
    inside = f"<Elements>{''.join(elements)}</Elements><Connections>{''.join(connections)}</Connections>"
    return f'<System name="{name}">{more}{inside}</System>'


def ssd(top):
    standard = "http://ssp-standard.org/SSP1/SystemStructure"
    spaces = f'xmlns="{standard}Description" xmlns:c="{standard}Common" xmlns:v="{standard}ParameterValues"'
    return f'<SystemStructureDescription {spaces} version="1.0" name="Coupled">{top}</SystemStructureDescription>'


LOOP = [connection("a.y", "b.u"), connection("b.y", "a.u")]
STATES = [connection("a.x", "b.w"), connection("b.x", "a.w")]


def pair(connections=(*LOOP, *STATES), **values):
    """With no values it is Coupled.mo, up to the functions of time."""
    return system("top", [component("a", s=-1), component("b", **values)], connections)


def ssp(folder, top, part, files=None):
    path = folder / "System.ssp"
    path.write_bytes(zipped({"SystemStructure.ssd": ssd(top), "resources/part.fmu": part, **(files or {})}))
    return path
