"""Equation text to syntax trees, by a tokenizer and a recursive-descent parser.

The text is data: it never reaches `eval` or `sympify`. Python's own parser would not serve, as it
refuses `lambda` and `β·S²`, and forgets the brackets that the typeset equations keep.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from epilib.errors import InputError, quote
from epilib.model.names import GREEK, canonical, plain, shape

MAX_CHARACTERS = 100_000
MAX_NESTING = 40

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    rf"""(?P<space>[\s\u200b\u2061\ufeff]+)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    |(?P<raised>⁻?[{_RAISED}]+)
    |(?P<sign>\*\*|[-+*/^()\[\]{{}},='])
    |(?P<name>[^\W{_RAISED}¼-¾⅐-⅞]+)
    |(?P<other>.)""",
    re.VERBOSE,
)
_SIGNS = str.maketrans("−–—‐‑·⋅∙•×∗\u2062÷∕⁄′’", "-----*******///''")
_INSTEAD = {
    "√": "Write sqrt(...).",
    "|": "Write abs(...).",
    "∂": "Write dS/dt = ...",
    "∘": "Equations are read in Itô's sense: convert a Stratonovich term first.",
    "%": "Write 0.05 for 5%.",
    **dict.fromkeys("<>≤≥", "For a switch write step(t - 30), which is 1 from t = 30 on, else 0."),
    "\\": "Write plain text and no LaTeX, as in beta*S/(1 + a*I).",
}
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class Node(NamedTuple):
    """A piece of an expression, as it was typed.

    `kind` is number, name, call, group, sum, product or power. `text` is the number, the name or
    the opening bracket; in a sum or a product, it has one sign for each of the `parts`.
    """

    kind: str
    text: str
    parts: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()


class Statement(NamedTuple):
    """`dX = right` (differential), `dX/dt = right` (derivative) or `X = right` (definition)."""

    kind: str
    name: str
    right: Node
    line: int


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def fault(line: int, message: str) -> InputError:
    return InputError(f"Line {line} of the equations: {message}")


def is_differential(name: str) -> bool:
    """Whether the name has the form of `dt` or of a noise."""
    return name == "dt" or name.startswith(("dB", "dW"))


def parse(text: str) -> list[Statement]:
    """The statements of a model. A line without `=` goes on from the line before."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(
            f"The equations have {len(text):,} characters, and the limit is {MAX_CHARACTERS:,}. "
            "Give repeated terms a name, as in N = S + I + R."
        )
    statements: list[list[_Token]] = []
    spellings: dict[str, str] = {}
    for number, line in enumerate(text.splitlines(), 1):
        for piece in line.partition("#")[0].split(";"):
            tokens = list(_tokenize(piece.translate(_SIGNS), number, spellings))
            if any(token.text == "=" for token in tokens) or (tokens and not statements):
                statements.append(tokens)
            elif tokens:
                statements[-1] += tokens
    return [_Parser(tokens).statement() for tokens in statements]


def _tokenize(text: str, line: int, spellings: dict[str, str]) -> Iterator[_Token]:
    """`spellings` keeps how each name was first typed."""
    for index, match in enumerate(_TOKEN.finditer(text.strip().removesuffix("."))):
        kind, typed = str(match.lastgroup), match.group()
        if kind == "other":
            remedy = _INSTEAD.get(typed, "Use names, numbers, brackets and + - * / ^.")
            raise fault(line, f"the character {typed!r} has no meaning here. {remedy}")
        if kind == "raised":
            yield _Token("sign", "^", line)
            if typed.startswith("⁻"):
                yield _Token("sign", "-", line)
            yield _Token("number", unicodedata.normalize("NFKC", typed.lstrip("⁻")), line)
        elif kind == "name":
            name = _name(typed, line, on_the_left=index == 0 and "=" in text)
            if name.endswith("_") and text.strip().startswith("{", match.end()):
                raise fault(line, f"write the index of {quote(name[:-1])} without braces.")
            if shape(first := spellings.setdefault(name, typed)) != shape(typed):
                raise fault(
                    line,
                    f"{quote(first)} and {quote(typed)} would both be {name}. "
                    "Rename one, or spell both alike.",
                )
            yield _Token(kind, name, line)
        elif kind != "space":
            yield _Token(kind, "^" if typed == "**" else typed, line)


def _name(typed: str, line: int, on_the_left: bool) -> str:
    if any(unicodedata.decomposition(letter).startswith("<super>") for letter in typed):
        raise fault(line, f"{quote(typed)} has a raised letter. Write a power with ^, as in I^p.")
    stem = plain(typed).partition("_")[0]
    if on_the_left:
        stem = stem.removeprefix("d")  # dβ is the change of β
    letters = re.findall(r"[^\W\d]\d*", stem)
    if len(letters) > 1 and any(letter in GREEK for letter in stem):
        raise fault(
            line,
            f"{quote(typed)} runs several symbols together. Write {quote('*'.join(letters))} for a "
            f"product, or {quote(letters[0] + '_' + ''.join(letters[1:]))} for one name.",
        )
    name = canonical(typed)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise fault(
            line,
            f"{quote(typed)} is no valid name. Start with a Latin or Greek letter, and go on "
            "with at most 63 letters, digits and underscores.",
        )
    return name


class _Parser:
    def __init__(self, tokens: list[_Token]) -> None:
        if tokens[-1].text == "," and len(tokens) > 1:  # a manuscript's comma after an equation
            tokens = tokens[:-1]
        self.tokens = [*tokens, _Token("end", "", tokens[-1].line)]
        self.at = 0
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.at]

    def take(self, *signs: str) -> str:
        """Pass the next token if it is one of the signs, and return it; else return ''."""
        if self.next.kind != "sign" or self.next.text not in signs:
            return ""
        self.at += 1
        return self.tokens[self.at - 1].text

    def statement(self) -> Statement:
        line = self.next.line
        left = []
        while self.next.kind != "end" and self.next.text != "=":
            left.append(self.next.text)
            self.at += 1
        form = re.fullmatch(r"([A-Za-z]\w*)( ')?(?: \( t \))?( / dt)?", " ".join(left))
        if not self.take("=") or not form or (form[3] and (form[2] or form[1][0] != "d")):
            raise fault(
                line,
                f"{quote(' '.join(left))} does not start an equation. "
                "Write dS = ..., dS/dt = ... or, to define a name, N = ..."
                + (" Starting values go into initial." if "0" in left else ""),
            )
        right = self.sum()
        if self.next.kind != "end":
            raise self.surprise("+, -, * or /")
        name = form[1]
        if form[2] or form[3]:
            return Statement("derivative", name if form[2] else name[1:], right, line)
        if any(is_differential(node.text) for node in right.walk()):
            if name[0] != "d":
                raise fault(
                    line,
                    f"an equation with dt or a noise starts with d{name} = ... "
                    "A definition can hold neither.",
                )
            return Statement("differential", name[1:], right, line)
        return Statement("definition", name, right, line)

    def sum(self) -> Node:
        signs, parts = self.take("+", "-") or "+", [self.product()]
        while sign := self.take("+", "-"):
            signs += sign
            parts.append(self.product())
        return parts[0] if signs == "+" else Node("sum", signs, tuple(parts))

    def product(self) -> Node:
        signs, parts = "*", [self.power()]
        while (sign := self.take("*", "/")) or is_differential(self.next.text):
            signs += sign or "*"  # papers print no sign before dt or a noise
            parts.append(self.power())
        if self.next.kind in ("name", "number") or self.next.text in _CLOSING:
            before, after = self.tokens[self.at - 1].text, self.next.text
            raise fault(
                self.next.line,
                f"{quote(before)} and {quote(after)} have no sign between them. "
                f"For a product write {quote(f'{before}*{after}')}.",
            )
        return parts[0] if signs == "*" else Node("product", signs, tuple(parts))

    def power(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise fault(
                self.next.line,
                f"brackets and powers nest more than {MAX_NESTING} deep. Simplify the expression.",
            )
        if sign := self.take("+", "-"):
            node = Node("sum", sign, (self.power(),))
        else:
            node = self.atom()
            if self.take("^"):
                node = Node("power", "", (node, self.power()))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.next
        if bracket := self.take(*_CLOSING):
            node = Node("group", bracket, (self.sum(),))
        elif token.kind in ("number", "name"):
            self.at += 1
            if token.kind == "number" or not (bracket := self.take("(", "[")):
                return Node(token.kind, token.text)
            arguments = [self.sum()]
            while self.take(","):
                arguments.append(self.sum())
            node = Node("call", token.text, tuple(arguments))
        else:
            raise self.surprise("a name, a number or a bracket")
        if not self.take(_CLOSING[bracket]):
            raise self.surprise(f'a closing "{_CLOSING[bracket]}"')
        return node

    def surprise(self, wanted: str) -> InputError:
        found = quote(self.next.text) if self.next.text else "the end of the line"
        hint = ""
        if self.next.text == "," and self.tokens[self.at + 1].kind == "number":
            hint = " Write decimals with a point, as in 0.5."
        elif self.next.text in (",", "="):
            hint = " Give each equation a line of its own, and leave out its number."
        return fault(self.next.line, f"expected {wanted}, but found {found}.{hint}")
