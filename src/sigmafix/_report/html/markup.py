"""The pieces of a page. A parameter named `text` is escaped here; any other string is HTML already."""

import base64
import hashlib
import html
from collections.abc import Iterable, Sequence
from importlib.resources import files

from sigmafix._util.wording import printable


def escape(text: object) -> str:
    """The text as HTML."""
    return html.escape(printable(str(text)))


def lines(text: str) -> str:
    """The text as HTML, with its line breaks."""
    return "<br>".join(map(escape, text.split("\n")))


def code(text: str) -> str:
    """The text as a `code` element."""
    return f"<code>{escape(text)}</code>"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> str:
    """A table that scrolls sideways. `kind` is its class."""
    head = "".join(f"<th>{cell}</th>" for cell in headings)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>\n" for row in rows)
    return (
        f'<div class="scroll"><table class="{kind}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
    )


def section(text: str, content: str) -> str:
    """A section under the heading `text`. Nothing if there is no content."""
    return f"<section><h2>{escape(text)}</h2>\n{content}</section>\n" if content else ""


def aside(text: str) -> str:
    """The text as a paragraph in small print."""
    return f'<p class="aside">{escape(text)}</p>'


def asset(name: str) -> str:
    """The contents of a style sheet or script of this package."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def fragment(content: str) -> str:
    """The content with its style, for a page that is not ours.

    The two `ignore` classes keep MathJax from reading `$` in a name.
    """
    return f'<style>{asset("report.css")}</style><div class="sigmafix tex2jax_ignore mathjax_ignore">{content}</div>'


def document(text: str, content: str, script: str = "") -> str:
    """A page with the title `text`. Its policy lets it load nothing, and run no script but this one."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = "default-src 'none'; style-src 'unsafe-inline'" + (f"; script-src 'sha256-{digest}'" if script else "")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(text)}</title>",
            f"<style>{asset('report.css')}{asset('page.css')}</style>",
            f'</head><body><main class="sigmafix">\n{content}</main>',
            f"<script>{script}</script></body></html>\n" if script else "</body></html>\n",
        ]
    )
