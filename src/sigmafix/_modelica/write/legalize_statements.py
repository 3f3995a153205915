"""Statements and declarations as legal Modelica. One that is legal as written comes back as the same object.

Most of the work is on the left side, where a dump assigns an array of which only the elements are declared.
"""

from collections.abc import Iterator
from dataclasses import replace

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.make import indexed, ref
from sigmafix._modelica.syntax.select import BUILTIN_TYPES
from sigmafix._modelica.syntax.walk import descendants, same
from sigmafix._modelica.write.legalize_expressions import ExpressionLegalizer

_Body = tuple[t.Statement, ...]
_ZEROS: dict[str, t.Expression] = {"Real": t.Number("0"), "Integer": t.Number("0"), "Boolean": t.Boolean(False)}


class StatementLegalizer:
    """Returns the legal form of statements and declarations, and collects the variables that this adds."""

    def __init__(self, legalize: ExpressionLegalizer) -> None:
        self.expression = legalize
        self.scope = legalize.scope
        self.helpers: list[t.Component] = []  # variables that the model needs in addition
        # OpenModelica finds no initial value for an array that only a tuple in a when clause assigns.
        self.helper_starts: list[t.Statement] = []
        self.is_initial = False
        self._in_when = False

    def component(self, node: t.Component) -> t.Component:
        kind = self.type(node.type)
        dimensions = tuple(map(self.expression, node.dimensions))
        modifiers, binding = self.modifiers(node.modifiers), node.binding and self.expression(node.binding)
        if dimensions and kind in BUILTIN_TYPES and any(map(_lacks_each, modifiers)):
            modifiers = tuple(replace(each, each=True) if _lacks_each(each) else each for each in modifiers)
        is_same = modifiers is node.modifiers and binding is node.binding and same(node.dimensions, dimensions)
        if is_same and (kind in BUILTIN_TYPES or self._is_type_as_written(node, kind)):
            return node
        return replace(node, type=kind, dimensions=dimensions, modifiers=modifiers, binding=binding)

    def type(self, name: str) -> str:
        """The key to write for a type, which is noted as needed."""
        return name if name in BUILTIN_TYPES else self.scope.use_class(name) or self.scope.use_absent(name)

    def _is_type_as_written(self, node: t.Component, kind: str) -> bool:
        return node.start >= 0 and self.scope.names.is_as_written(kind, node.type_at)

    def modifiers(self, nodes: tuple[t.Modifier, ...]) -> tuple[t.Modifier, ...]:
        legal = []
        for node in nodes:
            inner, value = node.modifiers and self.modifiers(node.modifiers), node.value and self.expression(node.value)
            is_same = inner is node.modifiers and value is node.value
            legal.append(node if is_same else replace(node, modifiers=inner, value=value))
        return nodes if same(nodes, legal) else tuple(legal)

    def body(self, nodes: _Body) -> _Body:
        legal = tuple(each for node in nodes for each in self.statement(node))
        return nodes if len(nodes) == len(legal) and same(nodes, legal) else legal

    def statement(self, node: t.Statement) -> _Body:
        """The legal statements that take this one's place."""
        legalize = self.expression
        match node:
            case t.Equality() | t.Assign():
                left, right = legalize(node.left), legalize(node.right)
                parts = self._equate(left, right) if isinstance(node, t.Equality) else self._assign(left, right)
                if parts:
                    return (replace(parts[0], description=node.description, annotation=node.annotation), *parts[1:])
                return (node if left is node.left and right is node.right else replace(node, left=left, right=right),)
            case t.CallStatement():
                call = legalize(node.call)
                if node.call.name == "reinit" and type(call) is t.Call and type(call.args[0]) is t.Array:
                    pairs = self._scalars(call.args[0], call.args[1])
                    return tuple(t.CallStatement(t.Call("reinit", pair)) for pair in pairs)
                return (node if call is node.call or type(call) is not t.Call else replace(node, call=call),)
            case t.If():
                branches, otherwise = self._branches(node.branches), self.body(node.otherwise)
                is_same = branches is node.branches and otherwise is node.otherwise
                return (node if is_same else replace(node, branches=branches, otherwise=otherwise),)
            case t.When():
                self._in_when = True
                branches = self._branches(node.branches)
                self._in_when = False
                return (node if branches is node.branches else replace(node, branches=branches),)
            case t.For():
                with legalize.iterating(node.iterators):
                    iterators = tuple(t.Iterator(name, over and legalize(over)) for name, over in node.iterators)
                    body = self.body(node.body)
                is_same = body is node.body and iterators == node.iterators
                return (node if is_same else replace(node, iterators=iterators, body=body),)
            case t.While():
                test, body = legalize(node.condition), self.body(node.body)
                is_same = test is node.condition and body is node.body
                return (node if is_same else replace(node, condition=test, body=body),)
        return (node,)

    def _branches(self, branches: tuple[t.Branch, ...]) -> tuple[t.Branch, ...]:
        legal = tuple(t.Branch(self.expression(test), self.body(body)) for test, body in branches)
        return branches if legal == branches else legal

    def _record_of(self, call: t.Call) -> t.Class | None:
        """The record whose constructor is called, if it is one."""
        definition = self.scope.definition(call.name)
        return definition if definition and definition.kind == "record" else None

    def _scalars(self, left: t.Expression, right: t.Expression) -> Iterator[tuple[t.Expression, t.Expression]]:
        """Each variable in a constructor, with its part of the value."""
        if type(left) is t.Array:
            for k, element in enumerate(left.elements, 1):
                yield from self._scalars(element, _element(right, k))
        elif type(left) is t.Call and (record := self._record_of(left)):
            for name, field in [*zip((c.name for c in record.components), left.args), *left.named]:
                if not (type(field) is t.Call and field.name == "fill"):
                    yield from self._scalars(field, self.expression.member(right, name))
        else:
            yield left, right

    def _equate(self, left: t.Expression, right: t.Expression) -> _Body:
        """What takes the equation's place, if its left side is not legal. Calling again keeps the model's size."""
        if type(left) is t.Tuple and type(right) is t.Call and not all(map(_is_target, left.elements)):
            parts = [(each, self.expression.output(right, k)) for k, each in enumerate(left.elements) if each]
            return tuple(part for pair in parts for part in self._equate(*pair) or (t.Equality(*pair),))
        is_record = type(left) is t.Call and self._record_of(left) is not None
        is_listed = type(right) is t.Array and not right.iterators and type(left) is t.Array and left.at < 0
        if is_record or is_listed or (type(left) is t.Array and self._in_when):
            return tuple(t.Equality(*pair) for pair in self._scalars(left, right))
        return ()

    def _assign(self, left: t.Expression, right: t.Expression) -> _Body:
        """What takes the assignment's place, if its left side is not legal."""
        if type(left) is t.Tuple and not all(map(_is_target, left.elements)):
            targets = [each if each is None or _is_target(each) else self._helper(each) for each in left.elements]
            copies = [(old, new) for old, new in zip(left.elements, targets) if old and new and new is not old]
            rest = (t.Assign(*pair) for copy in copies for pair in self._scalars(*copy))
            return t.Assign(t.Tuple(tuple(targets)), right), *rest
        if type(left) is t.Index and type(left.value) is t.Array:
            first, others = left.subscripts[0], left.subscripts[1:]
            branches = []
            for k, element in enumerate(left.value.elements, 1):
                target = indexed(element, others)
                body = self._assign(target, right) or (t.Assign(target, right),)
                branches.append(t.Branch(t.Binary("==", first, t.Number(str(k))), body))
            return (t.If(tuple(branches)),)
        if type(left) is t.Array or type(left) is t.Call:
            # One element at a time would be wrong if a later one's value reads an earlier one.
            if _names(left).isdisjoint(_names(right)):
                return tuple(t.Assign(*pair) for pair in self._scalars(left, right))
            helper = self._helper(left)
            return t.Assign(helper, right), *(t.Assign(*pair) for pair in self._scalars(left, helper))
        return ()

    def _helper(self, whole: t.Expression) -> t.Ref:
        """A new variable that can hold the value of this constructor."""
        sizes = []
        while type(whole) is t.Array:
            sizes.append(t.Number(str(len(whole.elements))))
            whole = whole.elements[0]
        like = self.scope.component(whole.parts[0].name) if type(whole) is t.Ref else None
        kind = like.type if like else self.scope.type_of(whole) or "Real"
        stem = like.name.rpartition("[")[0] if like else kind
        helper = t.Component(self.scope.names.fresh(f"{stem}.whole"), kind, tuple(sizes))
        helper.description = f"All of {stem}, as one statement assigns it"
        if self.is_initial:
            helper.variability = "parameter"
            helper.modifiers = (t.Modifier("fixed", value=t.Boolean(False), each=bool(sizes)),)
        elif self._in_when and sizes and kind in _ZEROS:
            self.helper_starts.append(t.Assign(ref(helper.name), t.Call("fill", (_ZEROS[kind], *sizes))))
        self.helpers.append(helper)
        return ref(helper.name)


def _lacks_each(attribute: t.Modifier) -> bool:
    value = attribute.value.operand if type(attribute.value) is t.Unary else attribute.value
    return not attribute.each and type(value) in (t.Number, t.String, t.Boolean)


def _is_target(node: t.Expression | None) -> bool:
    return node is None or type(node) is t.Ref


def _element(value: t.Expression, k: int) -> t.Expression:
    if type(value) is t.Index and all(type(subscript) is t.Number for subscript in value.subscripts):
        return t.Index(value.value, (*value.subscripts, t.Number(str(k))))
    return indexed(value, (t.Number(str(k)),))


def _names(node: t.Expression) -> set[str]:
    return {part.parts[0].name for part in descendants(node) if type(part) is t.Ref}
