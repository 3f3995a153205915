"""Whether the user's own classes have equations that could stand in for a connection."""

from collections.abc import Sequence

from sigmafix._modelica.hierarchy.class_text import ClassText
from sigmafix._modelica.hierarchy.instance import ClassPosition
from sigmafix._toolchain.names import identifiers
from sigmafix._toolchain.outline import class_lines, read_source
from sigmafix._toolchain.sources import AnyPath, Sources, file_of


def has_equations_on_components(path: AnyPath | None, model: str | None, libraries: Sequence[AnyPath]) -> bool:
    """Whether the model, or a class nested in it, has an equality with a dotted name. Only given files are read."""
    sources = Sources.of(path, libraries)
    name = sources.model(model)
    for file in {file_of(root, name) for root in sources.files}:
        lines = read_source(file).replace("\r\n", "\n").split("\n")
        for key, (first, last) in class_lines(file).items():
            if f"{key}.".startswith(f"{name}."):
                statements = ClassText(ClassPosition(identifiers(key)[-1], str(file), first, last), lines).statements
                if any(len(x) > 1 for each in statements if not each.gist.kind for x in each.gist.names):
                    return True
    return False
