"""Tables of formatted cells, as text and as HTML."""
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Optional

from ._text import printable, shortened

WIDEST_TEXT_CELL = 60
ABSENT = "–"


def as_html(value: object) -> str:
    return escape(printable(value))


@dataclass(frozen=True)
class Table:
    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 0  # the leading columns that hold names, not numbers
    note: str = ""

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f'<{tag}{" class=name" * (i < self.names)}>{as_html(cell)}</{tag}>'
                                    for i, cell in enumerate(cells)) + "</tr>\n"

        head = f"<thead>{line('th', self.head)}</thead>" if self.head else ""
        body = "".join(line("td", row) for row in self.rows)
        note = f'<p class="note">{as_html(self.note)}</p>' if self.note else ""
        return f'<div class="scroll"><table>{head}<tbody>{body}</tbody></table></div>{note}'

    def text(self) -> str:
        rows = [[shortened(cell, WIDEST_TEXT_CELL) for cell in row] for row in [self.head, *self.rows] if row]
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = ["  ".join(cell.ljust(width) if i < self.names else cell.rjust(width)
                           for i, (cell, width) in enumerate(zip(row, widths))).rstrip() for row in rows]
        return "\n".join([self.title, *lines, *textwrap.wrap(printable(self.note), 100)])


class Summary:
    """A finding, its notices with their headings, and its tables."""

    def __init__(self, finding: str, notices: Sequence[tuple[str, str]],
                 tables: Sequence[Optional[Table]]) -> None:
        self.finding, self.notices = finding, notices
        self.tables = [table for table in tables if table]

    def __repr__(self) -> str:
        opening = [self.finding, *(f"{kind}: {line}" for kind, line in self.notices)]
        return "\n\n".join(["\n".join(textwrap.fill(printable(line), 100) for line in opening),
                            *(table.text() for table in self.tables)])

    def _repr_html_(self) -> str:
        # The classes keep MathJax from reading a name between two dollar signs as a formula.
        return "".join([
            '<div class="mfgmix tex2jax_ignore mathjax_ignore"><style>.mfgmix .name { text-align: left; }'
            f"</style><p>{as_html(self.finding)}</p>",
            *(f"<p><b>{kind}:</b> {as_html(line)}</p>" for kind, line in self.notices),
            *(f"<h4>{as_html(table.title)}</h4>{table.html()}" for table in self.tables), "</div>"])
