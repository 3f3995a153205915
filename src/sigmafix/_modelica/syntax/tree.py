"""The flat model: everything that the text says, and nothing derived from it.

Identifiers are stored without quotes and escapes. A name's plain key is its identifiers joined by dots, with its
literal subscripts in brackets and no spaces: `'a.b[1,2]'`, `a.b[1, 2]` and `'a.b'[1, 2]` are all `a.b[1,2]`.
A computed subscript that a dump leaves inside the quotes is read as a subscript: `'a.u[\\'i\\']'` is `'a.u'[i]`.
Names of types and functions are plain keys too, without a leading dot.

`at` is the position of a node's first token and `end` that after its last; only `Source` can interpret them.
A node that was not read from a text has the position -1. Nodes are never changed once read (they are not frozen,
because that triples the time to build one), and they compare and hash by identity.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from sigmafix._modelica.syntax.source import Source


@dataclass(slots=True, eq=False)
class Number:
    """An unsigned number, as written. It is an Integer if `text.isdigit()`."""

    text: str
    at: int = -1


@dataclass(slots=True, eq=False)
class String:
    value: str
    at: int = -1


@dataclass(slots=True, eq=False)
class Boolean:
    value: bool
    at: int = -1


class NamePart(NamedTuple):
    """One identifier of a reference, with its subscripts."""

    name: str
    subscripts: tuple[Expression, ...] = ()


@dataclass(slots=True, eq=False)
class Ref:
    """A variable, `time` or an enumeration literal. `key` is None if a subscript is not an integer literal."""

    key: str | None
    parts: tuple[NamePart, ...]
    at: int = -1


class Iterator(NamedTuple):
    """`name in range`. Without a range, the arrays that the index subscripts give it."""

    name: str
    range: Expression | None


@dataclass(slots=True, eq=False)
class Call:
    """A call, also of `der`, `initial` or a constructor. With iterators it is a reduction of its one argument."""

    name: str
    args: tuple[Expression, ...]
    named: tuple[tuple[str, Expression], ...] = ()
    iterators: tuple[Iterator, ...] = ()
    at: int = -1


@dataclass(slots=True, eq=False)
class PartialCall:
    """`function f(a = 1)` as an argument."""

    name: str
    named: tuple[tuple[str, Expression], ...]
    at: int = -1


@dataclass(slots=True, eq=False)
class Unary:
    """`-`, `+`, `.-`, `.+` or `not`. As in the grammar, `-a*b` is `-(a*b)`, and `-a + b` is `(-a) + b`."""

    op: str
    operand: Expression
    at: int = -1


@dataclass(slots=True, eq=False)
class Binary:
    """`^`, `.^` and the relations `<`, `<=`, `>`, `>=`, `==`, `<>`."""

    op: str
    left: Expression
    right: Expression
    at: int = -1


@dataclass(slots=True, eq=False)
class Sum:
    """Two or more operands, from left to right. `ops[i]` stands before `operands[i + 1]`: `+`, `-`, `.+`, `.-`."""

    operands: tuple[Expression, ...]
    ops: tuple[str, ...]
    at: int = -1


@dataclass(slots=True, eq=False)
class Product:
    """Like `Sum`, with `*`, `/`, `.*`, `./`."""

    operands: tuple[Expression, ...]
    ops: tuple[str, ...]
    at: int = -1


@dataclass(slots=True, eq=False)
class Logical:
    """Two or more operands of `and`, or of `or`."""

    op: str
    operands: tuple[Expression, ...]
    at: int = -1


@dataclass(slots=True, eq=False)
class IfExpression:
    """An if-expression. `branches` has (condition, value) for `if`, each `elseif` and each `else if`."""

    branches: tuple[tuple[Expression, Expression], ...]
    otherwise: Expression
    at: int = -1


@dataclass(slots=True, eq=False)
class Range:
    """`start:stop` or `start:step:stop`."""

    start: Expression
    step: Expression | None
    stop: Expression
    at: int = -1


@dataclass(slots=True, eq=False)
class Array:
    """`{a, b}`, or with iterators `{a for i in r}`."""

    elements: tuple[Expression, ...]
    iterators: tuple[Iterator, ...] = ()
    at: int = -1


@dataclass(slots=True, eq=False)
class Matrix:
    """`[a, b; c, d]`."""

    rows: tuple[tuple[Expression, ...], ...]
    at: int = -1


@dataclass(slots=True, eq=False)
class Tuple:
    """`(a, , b)`. An output that is left out, or written `_`, is None."""

    elements: tuple[Expression | None, ...]
    at: int = -1


@dataclass(slots=True, eq=False)
class End:
    """`end` in a subscript."""

    at: int = -1


@dataclass(slots=True, eq=False)
class Colon:
    """`:` as a subscript or a dimension."""

    at: int = -1


@dataclass(slots=True, eq=False)
class Index:
    """`(value)[i]`. Dumps also write `f(x)[i]`, which can be an `Output`."""

    value: Expression
    subscripts: tuple[Expression, ...]
    at: int = -1
    is_bare: bool = False  # written without parentheses


@dataclass(slots=True, eq=False)
class Member:
    """`(value).name`."""

    value: Expression
    name: str
    at: int = -1


@dataclass(slots=True, eq=False)
class Output:
    """One of the outputs of a call, counted from 0. The parser makes none, and the writer needs a function for it."""

    call: Expression
    position: int
    at: int = -1


@dataclass(slots=True, eq=False)
class Fields:
    """The record `name`, of which only the fields are declared. The parser makes none, and the writer needs a type."""

    name: str
    named: tuple[tuple[str, Expression], ...]
    at: int = -1


Expression: TypeAlias = (
    Number | String | Boolean | Ref | Call | PartialCall | Unary | Binary | Sum | Product | Logical
    | IfExpression | Range | Array | Matrix | Tuple | End | Colon | Index | Member | Output | Fields
)  # fmt: skip


@dataclass(slots=True, eq=False)
class Modifier:
    """`each final name(modifiers) = value "description"`. A dotted name stays one key."""

    name: str
    modifiers: tuple[Modifier, ...] = ()
    value: Expression | None = None
    each: bool = False
    final: bool = False
    description: str = ""


@dataclass(slots=True, eq=False)
class Annotation:
    """An annotation, whose `text` is `(...)` as written. Most are graphics, so `modifiers()` parses on demand."""

    modifiers: Callable[[], tuple[Modifier, ...]]
    text: Callable[[], str]


@dataclass(slots=True, eq=False, kw_only=True)
class Statement:
    """An equation or an algorithm's statement. `body_end` is where its description, annotation or `;` begins."""

    description: str = ""
    annotation: Annotation | None = None
    at: int = -1
    body_end: int = -1
    end: int = -1


@dataclass(slots=True, eq=False)
class Equality(Statement):
    """`left = right`."""

    left: Expression
    right: Expression


@dataclass(slots=True, eq=False)
class Assign(Statement):
    """`left := right`."""

    left: Expression
    right: Expression


@dataclass(slots=True, eq=False)
class CallStatement(Statement):
    """A call that stands alone, such as `assert(...)` or `reinit(...)`."""

    call: Call


class Branch(NamedTuple):
    """One condition of an `If` or a `When`, with its statements."""

    condition: Expression
    body: tuple[Statement, ...]


@dataclass(slots=True, eq=False)
class If(Statement):
    branches: tuple[Branch, ...]
    otherwise: tuple[Statement, ...] = ()


@dataclass(slots=True, eq=False)
class When(Statement):
    branches: tuple[Branch, ...]


@dataclass(slots=True, eq=False)
class For(Statement):
    iterators: tuple[Iterator, ...]
    body: tuple[Statement, ...]


@dataclass(slots=True, eq=False)
class While(Statement):
    condition: Expression
    body: tuple[Statement, ...]


@dataclass(slots=True, eq=False)
class Break(Statement):
    pass


@dataclass(slots=True, eq=False)
class Return(Statement):
    pass


@dataclass(slots=True, eq=False)
class Comment(Statement):
    """A comment that the writer puts among statements. The parser makes none."""

    text: str


@dataclass(slots=True, eq=False)
class Section:
    """The statements after `equation` or `algorithm`, which may be `initial`."""

    algorithm: bool
    initial: bool
    body: tuple[Statement, ...]


@dataclass(slots=True, eq=False)
class Component:
    """One declared name. `Real a, b;` gives two.

    `name` is a plain key. Where a dump declares an array element by element (`Real a.b[1]; Real a.b[2];`), the
    subscripts are part of the name and there are no `dimensions`. `Real[3] x[2]` has the dimensions (2, 3).
    A dump's anonymous `enumeration(a, b) x` gets a class of its own in `FlatModel.classes`.
    """

    name: str
    type: str
    dimensions: tuple[Expression, ...] = ()
    modifiers: tuple[Modifier, ...] = ()
    binding: Expression | None = None
    variability: str = ""  # or discrete, parameter, constant
    causality: str = ""  # or input, output
    prefixes: tuple[str, ...] = ()  # of redeclare, final, inner, outer, replaceable, flow, stream
    protected: bool = False
    condition: Expression | None = None
    description: str = ""
    annotation: Annotation | None = None
    at: int = -1  # of the name
    start: int = -1  # of the whole declaration, which several names can share
    body_end: int = -1
    end: int = -1

    @property
    def type_at(self) -> int:
        """The position of the type's name, if the declaration was read from a text."""
        return self.start + len(self.prefixes) + bool(self.variability) + bool(self.causality)


@dataclass(slots=True, eq=False)
class External:
    """`external "C" result = call(...) annotation(...)`."""

    language: str | None = None
    result: Ref | None = None
    call: Call | None = None
    annotation: Annotation | None = None


class Literal(NamedTuple):
    """One literal of an enumeration."""

    name: str
    description: str = ""


@dataclass(slots=True, eq=False)
class Extends:
    base: str
    modifiers: tuple[Modifier, ...] = ()
    at: int = -1


@dataclass(slots=True, eq=False)
class Class:
    """A function, record, type, enumeration or external object.

    An enumeration has `literals`. A short definition, `type T = Real[3](unit = "m")`, has `base`, `dimensions` and
    `modifiers`. An external object extends `ExternalObject` and has the classes `constructor` and `destructor`.
    """

    name: str
    kind: str  # function, record, type, class, model, block, connector, package or operator
    prefixes: tuple[str, ...] = ()  # of final, encapsulated, partial, pure, impure, operator, expandable, ...
    description: str = ""
    components: tuple[Component, ...] = ()
    sections: tuple[Section, ...] = ()
    classes: dict[str, Class] = field(default_factory=dict)
    extends: tuple[Extends, ...] = ()
    imports: tuple[int, ...] = ()  # their positions: a flat model has none
    external: External | None = None
    literals: tuple[Literal, ...] | None = None
    base: str | None = None
    causality: str = ""
    dimensions: tuple[Expression, ...] = ()
    modifiers: tuple[Modifier, ...] = ()
    annotation: Annotation | None = None
    at: int = -1
    end: int = -1


@dataclass(slots=True, eq=False)
class FlatModel:
    """A model without hierarchy, with the text that it was read from.

    `classes` has every class that the model can use, by the plain key under which the model refers to it.
    They are those nested in the model, those beside it in its package or file, and under dotted keys those of
    packages in the same file. Constants that are declared beside the model are the first of its `components`.
    """

    name: str
    source: Source
    classes: dict[str, Class]
    components: tuple[Component, ...]
    sections: tuple[Section, ...]
    description: str = ""
    annotation: Annotation | None = None
    package: str | None = None
    format: str = "modelica"  # or base-modelica, instantiated (a .mof dump), xml
    at: int = -1
    versions: dict[str, str] = field(default_factory=dict)  # of the libraries from which a toolchain flattened it
