"""Functions, records, types and external objects, nested in the model."""

from dataclasses import replace

from sigmafix._modelica.dumps.classes import outputs
from sigmafix._modelica.syntax import print_expressions, print_statements
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.lexer import identifier, string
from sigmafix._modelica.syntax.make import ref
from sigmafix._modelica.syntax.print_expressions import Spelling
from sigmafix._modelica.syntax.print_statements import comment
from sigmafix._modelica.syntax.walk import descendants, statement_parts, statements
from sigmafix._modelica.write.emitter import Emitter
from sigmafix._modelica.write.legalize_statements import StatementLegalizer
from sigmafix._modelica.write.scope import OutputScope

_NAMING_FUNCTIONS = ("derivative", "inverse")
_KEPT_PREFIXES = ("partial", "pure", "impure")


def write_classes(legalizer: StatementLegalizer) -> list[str]:
    """The lines of the classes that are needed so far and those that they need, in the order of the input."""
    scope = legalizer.scope
    written: dict[str, list[str]] = {}
    while pending := [key for key in scope.needs.classes if key not in written]:
        for key in pending:
            node = scope.definition(key)
            assert node is not None
            written[key] = _class(legalizer, key, scope.names.classifier(key), node, 1)
    order = [key for key in (*scope.flat.classes, *scope.accessors.classes) if key in written]
    return [line for key in order for line in (*written[key], "")]


def _class(legalizer: StatementLegalizer, key: str, name: str, node: t.Class, depth: int) -> list[str]:
    scope, names, source = legalizer.scope, legalizer.scope.names, legalizer.scope.flat.source
    scope.enter(key, node.components)
    outer = Emitter(source, legalizer, depth)
    outer.before(node.at, node.at)
    # Tools that look for the last line that begins with `class` or `model` must find the model.
    kind = "final class" if node.kind == "class" else node.kind
    head = " ".join([*(prefix for prefix in node.prefixes if prefix in _KEPT_PREFIXES), kind, name])
    if node.literals is not None:
        literals = ", ".join(names.literal(node, each.name) + comment(each.description) for each in node.literals)
        outer.add(f"{head} = enumeration({literals}){comment(node.description, node.annotation)};")
    elif node.base is not None:
        base = " ".join(filter(None, (node.causality, names.classifier(legalizer.type(node.base)))))
        shape = print_expressions.subscripts(tuple(map(legalizer.expression, node.dimensions)), names)
        modifiers = print_statements.modifiers(legalizer.modifiers(node.modifiers), names)
        outer.add(f"{head} = {base}{shape}{modifiers}{comment(node.description, node.annotation)};")
    else:
        outer.add(head + comment(node.description))
        outer.lines += _composition(legalizer, key, name, node, depth + 1)
        outer.add(f"end {name};")
    outer.after(node.end)
    return outer.lines


def _composition(legalizer: StatementLegalizer, key: str, name: str, node: t.Class, depth: int) -> list[str]:
    scope, names = legalizer.scope, legalizer.scope.names
    emitter = Emitter(scope.flat.source, legalizer, depth)
    for clause in node.extends:
        base = clause.base if clause.base == "ExternalObject" else names.classifier(legalizer.type(clause.base))
        emitter.add(f"extends {base}{print_statements.modifiers(legalizer.modifiers(clause.modifiers), names)};")
    for member, inner in node.classes.items():
        emitter.lines += _class(legalizer, f"{key}.{member}", identifier(member), inner, depth)
    scope.enter(key, node.components)
    if (path := scope.library_path(key)) and _needs_hidden_function(scope, key, node):
        node = _delegating(path, node)
    is_function = node.kind == "function"
    emitter.components(node.components, {}, {c for c in node.components if is_function and not c.causality})
    for section in node.sections:
        emitter.heading("algorithm" if section.algorithm else "equation")
        for statement in section.body:
            emitter.statement(statement)
    if node.external:
        emitter.heading(_external(legalizer, node.external if name == identifier(node.name) else _explicit(node)))
    if node.annotation and (annotation := _annotation(legalizer, node.annotation)):
        emitter.add(f"annotation{annotation};")
    return emitter.lines


def _needs_hidden_function(scope: OutputScope, key: str, node: t.Class) -> bool:
    """Whether a library's function calls one that is protected inside it, and that the dump left out."""
    for statement in statements(each for section in node.sections for each in section.body):
        expressions, _ = statement_parts(statement)
        for call in (part for each in expressions for part in descendants(each)):
            name = call.name if isinstance(call, t.Call | t.PartialCall) else ""
            if name.startswith(key + ".") and not scope.find_class(name):
                return True
    return False


def _delegating(key: str, node: t.Class) -> t.Class:
    """The same inputs and outputs, and a body that calls the library's function."""
    public = tuple(component for component in node.components if component.causality)
    inputs, results = (tuple(ref(c.name) for c in public if c.causality == side) for side in ("input", "output"))
    call = t.Call("." + key, inputs)  # with the dot, it is not this function
    body: t.Statement = t.CallStatement(call)
    if results:
        body = t.Assign(t.Tuple(results) if len(results) > 1 else results[0], call)
    return replace(node, components=public, sections=(t.Section(True, False, (body,)),))


def _explicit(node: t.Class) -> t.External:
    """The external clause with its call spelled out.

    A clause with no call means the routine that has the function's name, which must survive a new one.
    """
    clause = node.external
    assert clause is not None
    if clause.call:
        return clause
    results = outputs(node)
    returned = results[0] if len(results) == 1 and not results[0].dimensions else None
    args: list[t.Expression] = []
    for each in node.components:
        if each is not returned:
            sizes = (t.Call("size", (ref(each.name), t.Number(str(k + 1)))) for k in range(len(each.dimensions)))
            args += [ref(each.name), *sizes]
    call = t.Call(node.name.rpartition(".")[2], tuple(args))
    return replace(clause, result=ref(returned.name) if returned else None, call=call)


def _external(legalizer: StatementLegalizer, clause: t.External) -> str:
    names = legalizer.scope.names
    words = ["external"]
    if clause.language:
        words.append(string(clause.language))
    if clause.result:
        words += [print_expressions.expression(clause.result, names), "="]
    if clause.call:
        call = replace(clause.call, args=tuple(map(legalizer.expression, clause.call.args)))
        words.append(identifier(call.name) + print_expressions.arguments(call, names))
    return " ".join(words) + comment("", clause.annotation and _without_defaults(clause.annotation)) + ";"


def _without_defaults(annotation: t.Annotation) -> t.Annotation:
    """The annotation with the last of equal entries. A dump has the default IncludeDirectory before the given one."""
    last = tuple({each.name: each for each in annotation.modifiers()}.values())
    if len(last) == len(annotation.modifiers()):
        return annotation
    return t.Annotation(lambda: last, lambda: print_statements.modifiers(last, Spelling()))


def _annotation(legalizer: StatementLegalizer, annotation: t.Annotation) -> str:
    """The annotation's text, without the derivatives and inverses that the file does not have."""
    modifiers = annotation.modifiers()
    if not any(modifier.name in _NAMING_FUNCTIONS for modifier in modifiers):
        return annotation.text()
    kept = []
    for modifier in modifiers:
        if modifier.name in _NAMING_FUNCTIONS:
            named = [modifier.value] if modifier.value else [inner.value for inner in modifier.modifiers]
            keys = [each.key if type(each) is t.Ref else getattr(each, "name", "") for each in named]
            if not all(legalizer.scope.find_class(key or "") for key in keys):
                continue
            modifier = legalizer.modifiers((modifier,))[0]
        kept.append(modifier)
    return print_statements.modifiers(tuple(kept), _InAnnotation(legalizer.scope.names))


class _InAnnotation(Spelling):
    """The words of an annotation are never quoted, though a variable of the same name may be."""

    def __init__(self, names: Spelling) -> None:
        self._names = names

    def reference(self, parts: tuple[t.NamePart, ...]) -> list[str]:
        return self._names.reference(parts)

    def classifier(self, key: str) -> str:
        return self._names.classifier(key)

    def attribute(self, name: str) -> str:
        local = getattr(self._names, "local", {})
        return local[name] if name in local and name != "order" else super().attribute(name)
