"""The edited model as one legal Modelica model, with the classes that it uses nested in it.

OpenModelica loads a package too, but rumoca does not find every function there.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sigmafix._dae.edits import Edits, Guard, NewEquation, NewVariable, NewWhen, for_structural_condition
from sigmafix._dae.model import ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._modelica.lower.origin import SyntaxOrigin
from sigmafix._modelica.syntax import print_statements
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.cursor import room_to_nest, without_collection
from sigmafix._modelica.syntax.lexer import identifier
from sigmafix._modelica.syntax.make import ref
from sigmafix._modelica.write import discrete_aliases
from sigmafix._modelica.write.alphabet import with_legal_names
from sigmafix._modelica.write.attributes import AttributeEditor, state_select
from sigmafix._modelica.write.bindings import explicit_parameters
from sigmafix._modelica.write.classes import write_classes
from sigmafix._modelica.write.compiler_options import (
    WITHOUT_COMMON_EXPRESSIONS,
    WITHOUT_CONSTANT_SYSTEMS,
    WITHOUT_FUNCTION_EVALUATION,
    with_options,
)
from sigmafix._modelica.write.emitter import Declarations, Emitter
from sigmafix._modelica.write.from_graph import GraphWriter, number
from sigmafix._modelica.write.legalize_expressions import ExpressionLegalizer, NeedsScalars
from sigmafix._modelica.write.legalize_statements import StatementLegalizer
from sigmafix._modelica.write.loops import with_loop
from sigmafix._modelica.write.names import Names
from sigmafix._modelica.write.restarts import RestartRemover
from sigmafix._modelica.write.scope import OutputScope
from sigmafix._modelica.write.split import Split
from sigmafix._modelica.write.uses import uses, with_resources
from sigmafix._util.errors import Undecided

_Node = t.Statement | t.Section | t.Component
_Scalar = ScalarEquation | NewEquation | str  # a string is the comment in place of a removed equation


class Written(NamedTuple):
    """The text of a model, and what its names stand for."""

    text: str
    as_named: str  # the same with the user's names, where those are not legal
    missing: Sequence[str]  # the functions and types that neither the input nor the library has
    functions: Mapping[str, str]  # the plain key in the text, by that in the input


def write(lowered: Lowered, edits: Edits) -> str:
    """The text of the model with these edits."""
    return export(lowered, edits).text


def export(lowered: Lowered, edits: Edits) -> Written:
    """The model with these edits, as text with what it lacks and the new names of its functions."""
    with room_to_nest(), without_collection():
        writer = _ModelWriter(lowered, edits)
        as_named = writer.text()
    text, respelled = with_legal_names(as_named)
    if respelled:
        text = "// Modelica allows only ASCII in names. Other characters are written as {U+code point}.\n" + text
    needs = writer.scope.needs
    functions = {key: writer.names.plain_class(key) for key in needs.classes} | needs.library
    return Written(text, as_named, list(needs.missing), functions)


def _added_expressions(edits: Edits) -> list[Expr]:
    """The expressions of all that the edits add, except asserts."""
    found = [side for each in (*edits.added, *edits.added_initial) for side in (each.left, each.right)]
    for clause in edits.when_clauses:
        found += [*clause.conditions, *clause.assignments.values(), *clause.restarts.values()]
    found += [argument for known in edits.knowns for argument in known.arguments]
    found += [value for each in edits.variables for value in (each.start, each.binding) if value is not None]
    found += [value for value, _ in edits.bindings.values()]
    return found + [value for value in edits.starts.values() if isinstance(value, Expr)]


class _ModelWriter:
    def __init__(self, lowered: Lowered, edits: Edits) -> None:
        self.lowered, self.edits, self.flat = lowered, edits, lowered.flat
        # The scalar equations of each statement as they are to be, and the statements where one has changed.
        self.scalars: dict[_Node, tuple[SyntaxOrigin, list[_Scalar]]] = {}
        self.changed: set[_Node] = set()
        self._group(lowered.dae.equations, edits.equations)
        self._group(lowered.dae.initial_equations, edits.initial_equations)
        final = [each for _, scalars in self.scalars.values() for each in scalars if not isinstance(each, str)]
        added = _added_expressions(edits)
        self.roots = [*(side for each in final for side in (each.left, each.right)), *added]
        self.split = Split(lowered, self.roots)
        written = replace(self.flat, components=self.split.components)
        self.names = Names(written, [variable.name for variable in edits.variables])
        guards = [guard.condition for guard in edits.guards]
        self.asserted = set(guards)
        self.graph = GraphWriter(lowered, self.names, edits, [*self.roots, *guards])
        sides = [side for each in final if isinstance(each, NewEquation) for side in (each.left, each.right)]
        rebound = [lowered.scalars[name].leaf for name in edits.bindings]
        self.bindings = explicit_parameters(
            lowered, self.split.scalars, self.graph, [*sides, *added, *guards, *rebound]
        )
        self.restarts = RestartRemover(lowered, self.graph, edits.dropped_restarts)
        self.restarts.check_algorithms()
        self.aliased = discrete_aliases.aliased_elements(self.flat)
        self.scope = OutputScope(written, self.names)
        self.legalizer = StatementLegalizer(ExpressionLegalizer(self.scope, lowered, self.graph))

    def _group(self, equations: Sequence[ScalarEquation], edits: Mapping[int, NewEquation | str]) -> None:
        for k, equation in enumerate(equations):
            origin = equation.origin
            assert isinstance(origin, SyntaxOrigin)
            self.scalars.setdefault(origin.node, (origin, []))[1].append(edits.get(k, equation))
            if k in edits:
                if not origin.editable:
                    raise Undecided("not-editable", f"the repair has to rewrite line {origin.line}, and cannot")
                self.changed.add(origin.node)

    def text(self) -> str:
        flat = self.flat
        name = identifier(flat.name.rpartition(".")[2] if flat.format == "instantiated" else flat.name)
        if flat.format == "modelica":
            for key in flat.classes:
                self.scope.use_class(key)
        declarations, sections = self._declarations(), self._sections()
        if self.graph.derivatives or self.edits.variables or self.legalizer.helpers:
            self._new_variables(declarations)
        classes = write_classes(self.legalizer)
        libraries = with_resources([*classes, *declarations.lines])
        lines = [*self._header(libraries), f"model {name}{print_statements.comment(flat.description)}", *classes]
        lines += [*declarations.lines, *sections.lines, *self._annotation(libraries), f"end {name};", ""]
        return "\n".join(lines)

    def _emitter(self, depth: int = 1) -> Emitter:
        return Emitter(self.flat.source, self.legalizer, depth)

    def _header(self, libraries: Sequence[str]) -> list[str]:
        emitter = self._emitter(0)
        if self.flat.at >= 0:
            for at in sorted({0, self.flat.at}):
                emitter.before(at, at)
        for line in self.edits.header:
            emitter.comment(line)
        for own, path in self.names.packages.items():
            emitter.comment(f"The input lacks functions of {own}. They are taken from {path}.")
        if libraries and self.flat.versions:
            emitter.comment(f"It takes files from {', '.join(libraries)}. Load that first, unless it is installed.")
        for name in self.scope.needs.missing:
            emitter.comment(f"Missing: the input uses {name} and does not define it.")
        return emitter.lines

    def _annotation(self, libraries: Sequence[str]) -> list[str]:
        annotation = self.flat.annotation
        entries = [inner] if annotation and (inner := annotation.text()[1:-1]).strip() else []
        needed = uses(self.flat, self.scope.needs.library.values(), libraries)
        if needed and not (annotation and any(each.name == "uses" for each in annotation.modifiers())):
            entries.insert(0, needed)
        options = [WITHOUT_FUNCTION_EVALUATION] if self.scope.needs.builds_records else []
        if self.edits.header or self.edits.when_clauses or "reinit" in self.flat.source.tokens:
            options.append(WITHOUT_CONSTANT_SYSTEMS)
        if self.edits.has_dummy_derivatives:
            options.append(WITHOUT_COMMON_EXPRESSIONS)
        text = with_options(", ".join(entries), [*options, *self.edits.compiler_options])
        return [f"{print_statements.INDENT}annotation({text});"] if text else []

    def _declarations(self) -> Emitter:
        editor = AttributeEditor(self.lowered, self.split.scalars, self.edits, self.graph)
        edited = editor.edited(self.bindings.values, self.roots)
        for node in self.aliased:
            new, comments = edited.get(node, (node, []))
            edited[node] = discrete_aliases.unfixed(new), [*comments, f"sigmafix: {node.name} {discrete_aliases.WHY}"]
        as_read = set(self.flat.source.components)
        for node in self.flat.components:
            for part in self.split.of(node):
                if part not in as_read:
                    edited.setdefault(part, (replace(part), []))  # a new object is printed, not copied
            if node.binding and node in self.scalars and node not in self.changed:
                try:
                    self.legalizer.expression(node.binding)
                except NeedsScalars:
                    self.changed.add(node)
            if node in self.changed:
                self._unbind(node, edited)
        components = self.split.components
        emitter = self._emitter()
        # A dump marks single declarations as protected, which would only hide their results.
        hidden = {node for node in components if node.protected and self.flat.format == "modelica"}
        emitter.components(components, edited, hidden)
        if components and components[-1] in hidden and self.edits.variables:
            emitter.heading("public")
        return emitter

    def _unbind(self, node: t.Component, edited: Declarations) -> None:
        """Take the binding, which becomes equations, from a declaration or its parts."""
        for part in self.split.of(node):
            new, comments = edited.get(part, (part, []))
            if part is node or part.variability not in ("parameter", "constant"):
                edited[part] = replace(new, binding=None), comments

    def _new_variables(self, emitter: Emitter) -> None:
        declared = [self._declaration(each, (each.name, 0)) for each in self.edits.variables]
        for leaf, name in self.graph.derivatives.items():
            description = f"Derivative {leaf.order} of {leaf.name}" if leaf.order > 1 else f"Derivative of {leaf.name}"
            declared.append(self._declaration(NewVariable(name, description), (leaf.name, leaf.order)))
        emitter.add(*(print_statements.component(node, self.names) for node in (*declared, *self.legalizer.helpers)))

    def _declaration(self, variable: NewVariable, key: tuple[str, int]) -> t.Component:
        """The declaration of a new variable, whose entry in `Edits.starts` has this key."""
        start = self.edits.starts.get(key) if variable.start is None else variable.start
        attributes = {
            "start": None if start is None else self.legalizer.expression(self.graph.start(start)),
            "fixed": None if variable.fixed is None else t.Boolean(variable.fixed),
            "nominal": None if variable.nominal is None else number(float(variable.nominal)),
            "stateSelect": state_select(variable.state_select) if variable.state_select else None,
        }
        variability, _, kind = variable.type.rpartition(" ")
        return t.Component(
            variable.name,
            kind,
            modifiers=tuple(t.Modifier(name, value=value) for name, value in attributes.items() if value),
            binding=None if variable.binding is None else self._side(variable.binding),
            variability=variability,
            description=variable.description,
        )

    def _sections(self) -> Emitter:
        emitter = self._emitter()
        plain = [section for section in self.flat.sections if not section.algorithm and not section.initial]
        bindings = [node for node in self.flat.components if node in self.changed]
        if bindings and not plain:
            emitter.heading("equation")
            self._replace(emitter, bindings)
        insertion = None
        for section in self.flat.sections:
            self._section(emitter, section, bindings if plain and section is plain[0] else ())
            if plain and section is plain[-1]:
                insertion = len(emitter.lines)
        initial = [*self._equations(self.edits.added_initial), *self._checks(initial=True)]
        initial += self.legalizer.body(tuple(map(discrete_aliases.initial_equation, self.aliased)))
        additions = self._additions()
        if insertion is None and additions:
            emitter.heading("equation")
        insertion = insertion or len(emitter.lines)
        emitter.lines[insertion:insertion] = additions
        if initial:
            emitter.heading("initial equation")
            emitter.printed(initial)
        if self.legalizer.helper_starts:
            emitter.heading("initial algorithm")
            emitter.printed(self.legalizer.helper_starts)
        return emitter

    def _section(self, emitter: Emitter, section: t.Section, bindings: Sequence[t.Component]) -> None:
        """Write a section, after the changed bindings that become equations in it."""
        self.legalizer.is_initial = section.initial
        is_algorithm = section.algorithm and section not in self.changed
        kind = "algorithm" if is_algorithm else "equation"
        emitter.heading(f"initial {kind}" if section.initial else kind)
        self._replace(emitter, bindings)
        if section in self.changed:
            self._replace(emitter, [section])
            return
        body = with_loop(section.body, self.flat.source, self.names) if is_algorithm else section.body
        for statement in body:
            self._statement(emitter, statement, is_algorithm)

    def _statement(self, emitter: Emitter, node: t.Statement, is_algorithm: bool) -> None:
        if node in self.bindings.statements:
            emitter.before(node.at, node.end)
            emitter.comment(f"sigmafix: now a binding: {self.flat.source.one_line(node)}")
            emitter.after(node.end)
            return
        if node not in self.changed:
            try:
                emitter.statement(node, None if is_algorithm else self._without_restarts(node, (node,)))
            except NeedsScalars:
                if node not in self.scalars or not self.scalars[node][0].editable:
                    raise
            else:
                return
        emitter.before(node.at, node.end)
        self._replace(emitter, [node])
        emitter.after(node.end)

    def _replace(self, emitter: Emitter, nodes: Iterable[_Node]) -> None:
        """Write each node as its edited scalar equations, with what else it held and the asserts that this needs."""
        for node in nodes:
            origin, scalars = self.scalars[node]
            description = node.description if isinstance(node, t.Statement) else ""
            for each in scalars:
                if not isinstance(each, ScalarEquation):
                    emitter.comment(each if isinstance(each, str) else each.comment)
                if not isinstance(each, str):
                    left, right = self._side(each.left), self._side(each.right)
                    emitter.printed([t.Equality(left, right, description=description)])
                    description = ""
            kept = origin.kept
            if isinstance(node, t.Statement):
                kept = self._without_restarts(node, kept) or kept
            emitter.printed(self.legalizer.body(kept))
            emitter.printed(
                self._assert(for_structural_condition(each))
                for each in origin.structural_conditions
                if each not in self.asserted
            )

    def _without_restarts(self, node: t.Statement, parts: Sequence[t.Statement]) -> tuple[t.Statement, ...] | None:
        """These parts of a top-level equation without the dropped restarts, or None if they have none."""
        new = self.restarts.without(parts)
        if new is None:
            return None
        asserted = self.asserted.union(self.scalars[node][0].structural_conditions if node in self.changed else ())
        conditions = [each for each in self.lowered.when_conditions(node) if each not in asserted]
        return (*new, *(self._assert(for_structural_condition(each)) for each in conditions))

    def _equations(self, equations: Iterable[NewEquation]) -> Iterator[t.Statement]:
        for equation in equations:
            yield t.Comment(equation.comment)
            yield t.Equality(self._side(equation.left), self._side(equation.right))

    def _when(self, clause: NewWhen) -> t.When:
        body: list[t.Statement] = []
        for name, value in clause.assignments.items():
            body.append(t.Equality(self._side(g.make(g.DISCRETE, (), name)), self._side(value)))
        for name, value in clause.restarts.items():
            body.append(t.CallStatement(t.Call("reinit", (self._side(g.variable(name)), self._side(value)))))
        conditions = tuple(map(self._side, clause.conditions))
        return t.When((t.Branch(conditions[0] if len(conditions) == 1 else t.Array(conditions), tuple(body)),))

    def _side(self, root: Expr) -> t.Expression:
        return self.legalizer.expression(self.graph.expression(root))

    def _checks(self, initial: bool) -> list[t.Statement]:
        return [self._assert(guard) for guard in self.edits.guards if guard.initial == initial]

    def _assert(self, guard: Guard) -> t.Statement:
        return t.CallStatement(t.Call("assert", (self._side(guard.condition), t.String(guard.message))))

    def _additions(self) -> list[str]:
        emitter = self._emitter()
        emitter.printed(self._equations(self.edits.added))
        for clause in self.edits.when_clauses:
            emitter.printed([t.Comment(clause.comment), self._when(clause)])
        checks = self._checks(initial=False)
        if self.graph.derivatives:
            emitter.comment("These variables keep the model in first order.")
        for leaf, name in self.graph.derivatives.items():
            emitter.printed([t.Equality(ref(name), self.legalizer.expression(self.graph.rate(leaf)))])
        emitter.printed(checks)
        return emitter.lines
