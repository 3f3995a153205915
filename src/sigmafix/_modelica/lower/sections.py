"""Go through the bindings and sections of a model, and give each scalar equation its origin."""

from collections.abc import Sequence, Set
from contextlib import suppress

from sigmafix._dae.model import Diagnostic, ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._modelica.lower import references
from sigmafix._modelica.lower.algorithms import assigned_leaves
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.lower.equations import Sides, algorithm_rows, generic_rows, rows_of
from sigmafix._modelica.lower.free_parameters import FreeParameters, is_initial_condition
from sigmafix._modelica.lower.lowered import Setting
from sigmafix._modelica.lower.origin import SyntaxOrigin
from sigmafix._modelica.lower.problems import Invalid, Unsupported, reported_at
from sigmafix._modelica.lower.scope import Scope
from sigmafix._modelica.lower.structural_conditions import structural_conditions
from sigmafix._modelica.lower.values import differing, items_of, scalar, scalars, shape_of
from sigmafix._modelica.syntax import tree, walk
from sigmafix._util.deadline import checkpoint

_COMPOUND = (tree.If, tree.For)
_Parts = list[tuple[ScalarEquation, tuple[tree.Statement, ...]]]


def check_functions(model: LoweringContext) -> None:
    """Refuse undeclared names in the functions that the user wrote.

    A library's functions, which have a path, can be dumped with names missing.
    """
    for name, definition in model.flat.classes.items():
        if definition.kind == "function" and "." not in name:
            frame = Scope(model, function=name)
            frame.waiting = {each.name: lambda: g.ZERO for each in definition.components}
            references.check(frame, tuple((each.dimensions, each.binding) for each in definition.components))
            references.check(frame, tuple(section.body for section in definition.sections))


class Sections:
    """The scalar equations of one model, as its bindings and sections are lowered."""

    def __init__(self, model: LoweringContext) -> None:
        self.equations: list[ScalarEquation] = []  # continuous and discrete
        self.assigned: list[tuple[str, SyntaxOrigin]] = []  # the discrete variables that algorithms define
        self.diagnostics: list[Diagnostic] = []
        self._model = model
        self._source = model.flat.source
        self.initial: list[ScalarEquation] = []
        self._taken: set[ScalarEquation] = set()  # initial equations that became the values of parameters
        self._compound: dict[SyntaxOrigin, _Parts] = {}  # the origins that can give equations of both kinds

    def lower_bindings(self) -> None:
        """Add the equations that the bindings of variables give."""
        model = self._model
        for component in model.flat.components:
            if component.binding is None and component.type == "Real":
                continue
            origin = SyntaxOrigin(self._source, component)
            variables = [each for each in model.declarations.scalars_of(component) if each.leaf.op != g.PARAMETER]
            try:
                self._check_binding(component)
                rows = [Sides(each.leaf, scalar(model.setting(each.binding))) for each in variables if each.binding]
            except Unsupported as reason:
                if variables:
                    self._give_up(origin, reason, any(each.leaf.op == g.VARIABLE for each in variables))
                continue
            except Invalid as error:
                raise error.located(self._source, component.at) from None
            origin.editable = component.binding is not None
            self._add(self.equations, origin, rows)

    def _check_binding(self, component: tree.Component) -> None:
        if component.binding is None or (component.type == "Real" and not component.dimensions):
            return
        declared = self._model.declarations.value(component)
        if next(scalars(declared), None) is None:
            references.check(self._model.scope, component.binding)
            return
        bound = self._model.setting(Setting(component.binding))
        if shape_of(declared) != shape_of(bound) and items_of(declared):
            raise differing(declared, bound)

    def lower_equations(self) -> None:
        """Add those equations and algorithms that are not initial."""
        for section in self._model.flat.sections:
            if section.initial or not section.body:
                continue
            if section.algorithm:
                with reported_at(self._source, section.body[0].at):
                    self._algorithm(section)
            else:
                for statement in section.body:
                    self._equation(self.equations, statement, False)

    def lower_initial(self, start_time: float) -> None:
        """Add the initial equations and algorithms, and give free parameters the values that these define."""
        free = FreeParameters(self._model, start_time)
        for section in self._model.flat.sections:
            if not section.initial or not section.body:
                continue
            if section.algorithm:
                first = len(self.initial)
                with reported_at(self._source, section.body[0].at):
                    self._initial_algorithm(section)
                self._take_values(free, self.initial[first:])
                continue
            for statement in section.body:
                first = len(self.initial)
                self._equation(self.initial, statement, True)
                self._take_values(free, self.initial[first:])

    def _take_values(self, free: FreeParameters, equations: Sequence[ScalarEquation]) -> None:
        self._taken.update(each for each in equations if free.take_as_value(each.left, each.right))

    def _equation(self, equations: list[ScalarEquation], statement: tree.Statement, initial: bool) -> None:
        scope, origin = self._model.scope, SyntaxOrigin(self._source, statement)
        try:
            if not isinstance(statement, tree.Equality):
                references.check(scope, statement)
            self._add(equations, origin, rows_of(scope, (statement,)))
        except Unsupported as reason:
            scope.locals.clear()
            references.check(scope, statement)
            self._give_up(origin, reason, not initial and not self._is_discrete(statement))
        except Invalid as error:
            names = [each.name for each in walk.free_names(statement) if isinstance(each, tree.Call)]
            missing = [name for name in names if name in self._model.opaque.absent]
            if error.code != "mismatch" or not missing:
                raise
            scope.locals.clear()
            why = Unsupported(f"{missing[0]} is not in the file, so that the size of its result is not known")
            self._give_up(origin, why, not initial)
        except RecursionError:
            raise Invalid("limit", "this equation is nested too deeply", statement.at) from None

    def _is_discrete(self, statement: tree.Statement) -> bool:
        """Whether its left sides show that it defines Booleans, Integers, enumerations or strings alone."""
        inner = [each for each in walk.statements([statement]) if isinstance(each, tree.Equality)]
        lefts = [target for each in inner for target in walk.targets(each.left)]
        components = self._model.declarations.components
        found = [components.get(getattr(left, "key", None) or "") for left in lefts]
        kinds = {self._model.classes.type(each.type).kind if each else "Real" for each in found}
        return bool(kinds) and kinds.isdisjoint({"Real", "record"})

    def _algorithm(self, section: tree.Section) -> None:
        model, origin = self._model, SyntaxOrigin(self._source, section)
        references.check(model.scope, section.body)
        outputs = assigned_leaves(model.scope, section.body)
        self.assigned += [(leaf.name, origin) for leaf in outputs if leaf.op == g.DISCRETE]
        if not any(leaf.op == g.VARIABLE for leaf in outputs):
            return
        try:
            rows = algorithm_rows(model, section, outputs)
            effects = any(isinstance(each, tree.CallStatement | tree.When) for each in walk.statements(section.body))
            origin.editable = not effects and all(leaf.op == g.VARIABLE for leaf in outputs)
        except Unsupported as reason:
            # Not named by its line, which is another in the written model.
            name = f"the algorithm for {next(leaf.name for leaf in outputs if leaf.op == g.VARIABLE)}"
            rows, origin.editable = generic_rows(model, section, name, str(reason)), False
        self._add(self.equations, origin, [row for row in rows if row.left.op == g.VARIABLE])

    def _initial_algorithm(self, section: tree.Section) -> None:
        model, origin = self._model, SyntaxOrigin(self._source, section, editable=False)
        references.check(model.scope, section.body)
        outputs = assigned_leaves(model.scope, section.body)
        if all(leaf.op == g.DISCRETE for leaf in outputs):
            with suppress(Unsupported, Invalid):  # then the discrete variables start at values that are not known
                self._add(self.initial, origin, algorithm_rows(model, section, outputs))
            return
        try:
            self._add(self.initial, origin, algorithm_rows(model, section, outputs))
        except Unsupported as reason:
            self._give_up(origin, reason, False)

    def _add(self, equations: list[ScalarEquation], origin: SyntaxOrigin, rows: Sequence[Sides]) -> None:
        checkpoint()
        if self._model.used:
            origin.structural_conditions = structural_conditions(self._model, self._model.take_used())
        if len(rows) == 1 and not isinstance(origin.node, _COMPOUND):
            equations.append(ScalarEquation(rows[0].left, rows[0].right, origin))
        elif rows:
            added = [ScalarEquation(row.left, row.right, origin, part) for part, row in enumerate(rows)]
            equations += added
            self._compound[origin] = [(equation, row.sources) for equation, row in zip(added, rows)]

    def _give_up(self, origin: SyntaxOrigin, reason: Unsupported, blocking: bool) -> None:
        self.diagnostics.append(
            Diagnostic("not-lowered", f"This is left out of the analysis, because {reason}.", (origin,), blocking)
        )

    def without(self, discrete: Set[ScalarEquation]) -> tuple[ScalarEquation, ...]:
        """The equations other than these. The origins are told what was set aside."""
        self._set_aside(discrete)
        return tuple([each for each in self.equations if each not in discrete])

    def split_initial(
        self,
    ) -> tuple[tuple[ScalarEquation, ...], tuple[ScalarEquation, ...], tuple[ScalarEquation, ...]]:
        """The initial equations: the continuous ones, the discrete ones, and those that became parameters' values."""
        discrete = {each for each in self.initial if not is_initial_condition(self._model, each)} - self._taken
        others = discrete | self._taken
        self._set_aside(others)
        return (
            tuple(each for each in self.initial if each not in others),
            tuple(each for each in self.initial if each in discrete),
            tuple(each for each in self.initial if each in self._taken),
        )

    def _set_aside(self, others: Set[ScalarEquation]) -> None:
        """Tell each origin what it holds beside its equations of the DAE."""
        for origin, parts in self._compound.items():
            aside = [sources for equation, sources in parts if equation in others]
            if aside:
                origin.others = frozenset(source for sources in aside for source in sources)
                kept = [sources for equation, sources in parts if equation not in others]
                origin.editable &= all(aside) and all(map(origin.others.isdisjoint, kept))
