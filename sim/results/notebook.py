"""Results as a notebook shows them."""

from collections.abc import Iterable, Sequence
from html import escape


def summary_html(title: str, lines: Iterable[str], rows: Sequence[Sequence[str]]) -> str:
    """The first of the rows holds the headings."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    table = ""
    if rows:
        body = "".join(row("td", cells) for cells in rows[1:])
        table = f"<table>{row('th', rows[0])}{body}</table>"
    text = "<br>".join(map(escape, lines))
    # The classes keep MathJax from reading a label with dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><h4>{escape(title)}</h4><p>{text}</p>{table}</div>'
