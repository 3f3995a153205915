"""Flat Modelica from rumoca's flat model.

Rumoca's own rendering leaves out functions and when clauses without a word, does not escape strings, and refuses
for-equations. Its JSON has all of them.
"""

import itertools
from collections.abc import Iterator
from typing import Any

from sigmafix._modelica.syntax.lexer import quoted, string
from sigmafix._toolchain.names import identifiers
from sigmafix._toolchain.rumoca_text import Writer, class_identifier, name_of, split

Json = dict[str, Any]


def write_model(flat: Json, name: str) -> str:
    """The text of rumoca's flat model, under this name."""
    return "\n".join(_Model(flat).lines(quoted(name))) + "\n"


class _Model:
    def __init__(self, flat: Json) -> None:
        self.flat = flat
        self.predefined = {number: name.title() for name, number in flat["predefined_types"].items()}
        self.ordinals: dict[str, dict[int, str]] = {}
        for spelling, ordinal in flat["enum_literal_ordinals"].items():
            *kind, literal = identifiers(spelling)
            known = self.ordinals.setdefault(".".join(kind), {})
            known[ordinal] = min(known.get(ordinal, literal), literal, key=len)  # each is there with and without quotes
        literals = {}
        for spelling, ordinal in flat["enum_literal_ordinals"].items():
            kind_name = ".".join(identifiers(spelling)[:-1])
            if spelling not in flat["variables"]:
                literals[spelling] = (kind_name, self.ordinals[kind_name][ordinal])
        self.writer = Writer(literals)

    def lines(self, name: str) -> Iterator[str]:
        body = [*map(self._variable, self.flat["variables"].values()), *self._sections("initial_"), *self._sections("")]
        self.writer.in_function = True
        classes = [line for key, function in self.flat["functions"].items() for line in self._function(key, function)]
        for kind in sorted(self.writer.enumerations):
            literals = ", ".join(literal for _, literal in sorted(self.ordinals[kind].items()))
            yield f"type {self.writer.enumeration(kind)} = enumeration({literals});"
        yield from classes
        yield f"model {name}{_description(self.flat['model_description'])}"
        yield from body
        yield f"end {name};"

    def _variable(self, it: Json) -> str:
        write = self.writer
        variability = split(it["variability"])[0].lower()
        causality = split(it["causality"])[0].lower()
        # The inputs of a component are ordinary unknowns of the flat model.
        top = identifiers(it["name"])[0]
        outer = identifiers(it["name"]) == [top] or top in self.flat["top_level_connectors"]
        prefixes = [variability] if variability in ("discrete", "parameter", "constant") else []
        if causality in ("input", "output") and (outer or top in self.flat["top_level_input_components"]):
            prefixes.append(causality)
        kind = self._type(
            self.flat["effective_types"][str(it["type_id"])], self.flat["variable_type_names"][it["name"]], it
        )
        attributes = self._attributes(it, variability)
        modifiers = ", ".join(
            f"{'each ' if it['dims'] and self._is_scalar(it.get(key), text) else ''}{key} = {text}"
            for key, text in attributes.items()
        )
        dimensions = f"[{', '.join(map(str, it['dims']))}]" if it["dims"] else ""
        declared = write.name(it["name"]) + dimensions + (f"({modifiers})" if modifiers else "")
        binding = f" = {write.expression(it['binding'])}" if it.get("binding") else ""
        return f"  {' '.join([*prefixes, kind, declared])}{binding}{_description(it.get('description'))};"

    def _attributes(self, it: Json, variability: str) -> dict[str, str]:
        """The text of each attribute that the source gave a variable."""
        attributes = {key: string(it[key]) for key in ("quantity", "unit") if it.get(key)}
        # Rumoca copies a parameter's binding to its start value, and gives every other variable one.
        bound = it.get("binding") and variability in ("parameter", "constant")
        keys = ("min", "max", "nominal") if bound else ("start", "min", "max", "nominal")
        attributes |= {key: self.writer.expression(it[key]) for key in keys if it.get(key)}
        if attributes.get("start") == "0.0" and variability != "parameter" and not it.get("fixed"):
            del attributes["start"]
        if it.get("fixed") is not None:
            fixed = it["fixed"] if isinstance(it["fixed"], list) else [it["fixed"]]
            listed = ", ".join(str(value).lower() for value in fixed)
            attributes["fixed"] = str(fixed[0]).lower() if len(set(fixed)) == 1 else f"{{{listed}}}"
        if it["state_select"] != "Default":
            attributes["stateSelect"] = f"StateSelect.{it['state_select'].lower()}"
        return attributes

    def _is_scalar(self, node: Any, text: str) -> bool:
        """Whether an attribute's value is a scalar. Rumoca does not keep `each`."""
        if not isinstance(node, dict):
            return not text.startswith("{")
        kind, it = split(node)
        match kind:
            case "VarRef":
                dimensions = self.flat["variables"].get(name_of(it["name"]), {}).get("dims", [])
                return len(dimensions) <= len(it["subscripts"])
            case "Binary" | "Unary":
                return all(self._is_scalar(it[side], "") for side in ("lhs", "rhs") if side in it)
            case "If":
                return self._is_scalar(it["else_branch"], "")
            case "BuiltinCall":
                fills = it["function"] in ("Fill", "Zeros", "Ones", "Linspace", "Identity")
                return not fills and all(self._is_scalar(argument, "") for argument in it["args"])
        return kind in ("Literal", "Index")

    def _type(self, effective: Json, written: str, declared: Json) -> str:
        if effective["canonical_type"] in self.predefined:
            return self.predefined[effective["canonical_type"]]
        if effective["canonical_type"] not in self.flat["enumeration_type_roots"]:
            return class_identifier(written)
        # The type is named as in its own scope. A literal that it is given has the full name.
        for kind, value in (split(declared[key]) for key in ("binding", "default", "start") if declared.get(key)):
            owner = ".".join(identifiers(name_of(value["name"]))[:-1]) if kind == "VarRef" else ""
            if owner in self.ordinals:
                return self.writer.enumeration(owner)
        for length in range(len(identifiers(written)), 0, -1):
            suffix = "." + ".".join(identifiers(written)[-length:])
            matches = [kind for kind in self.ordinals if f".{kind}".endswith(suffix)]
            if matches:
                return self.writer.enumeration(max(matches, key=len))
        raise ValueError(f"the enumeration {written}")

    def _sections(self, initial: str) -> Iterator[str]:
        write, prefix = self.writer, initial.replace("_", " ")
        equations = list(self._equations(self.flat[f"{initial}equations"], self.flat[f"{initial}structured_equations"]))
        equations += write.statements([{"Assert": it} for it in self.flat[f"{initial}assert_equations"]])
        if not initial:
            equations += map(write.when, self.flat["when_chains"])
        if equations:
            yield f"{prefix}equation"
            yield from (f"  {equation}" for equation in equations)
        for algorithm in self.flat[f"{initial}algorithms"]:
            yield f"{prefix}algorithm"
            yield from (f"  {statement}" for statement in write.statements(algorithm["statements"]))

    def _equations(self, equations: list[Json], loops: list[Json]) -> Iterator[str]:
        """The lines of the equations.

        Where a loop is not `materialized`, its inner equations are placeholders, and its template is the truth.
        """
        unrolled = {}
        for loop in loops:
            if not loop["interiors_materialized"]:
                binders = loop["domain"]["binders"]
                ranges = [range(b["lower"], b["upper"] + (1 if b["step"] > 0 else -1), b["step"]) for b in binders]
                points = itertools.product(itertools.product(*ranges), loop["template"]["body"])
                for at, (values, residual) in enumerate(points, loop["first_equation_index"]):
                    self.writer.indices = {binder["display_name"]: value for binder, value in zip(binders, values)}
                    unrolled[at] = self.writer.equation(residual)
        self.writer.indices = {}
        for at, equation in enumerate(equations):
            yield unrolled.get(at) or self.writer.equation(equation["residual"])

    def _function(self, key: str, it: Json) -> Iterator[str]:
        name = class_identifier(key)
        external = it.get("external")
        if external and external["language"] == "builtin" and external["function_name"] == key:
            return
        if it["is_constructor"] and not external:
            yield f"record {name}"
            yield from (self._local("", field) for field in it["inputs"])
        else:
            yield f"{'' if it['pure'] else 'impure '}function {name}"
            yield from (self._local(f"{side} ", local) for side in ("input", "output") for local in it[f"{side}s"])
            if it["locals"]:
                yield "protected"
                yield from (self._local("", local) for local in it["locals"])
            if external:
                yield self._external(external)
            else:
                yield "algorithm"
                yield from (f"  {statement}" for statement in self.writer.statements(it["body"]))
        yield f"end {name};"

    def _local(self, prefix: str, it: Json) -> str:
        kind = self._type(it["effective_type"], it["type_name"], it)
        sizes = [{"Index": {"value": size}} for size in it["effective_type"]["dimensions"]]
        default = f" = {self.writer.expression(it['default'])}" if it.get("default") else ""
        return f"  {prefix}{kind} {it['name']}{self.writer.subscripts(it.get('shape_expr') or sizes)}{default};"

    def _external(self, it: Json) -> str:
        if it["language"] == "builtin" and it.get("output_name"):
            return f"algorithm {it['output_name']} := {it['function_name']}({self.writer.several(it['args'])});"
        result = f" {it['output_name']} =" if it.get("output_name") else ""
        call = f"{result} {it['function_name']}({self.writer.several(it['args'])})" if it.get("function_name") else ""
        return f"external {string(it['language'] or 'C')}{call};"


def _description(text: str | None) -> str:
    return f" {string(text)}" if text else ""
