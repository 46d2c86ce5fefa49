"""Tables as files for a manuscript: CSV, LaTeX and Word."""
import csv
import importlib
import io
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._summary import ABSENT, Table
from ._text import printable

# The characters that fit across a page in each of LaTeX's sizes, and the rows that fit on one. A table
# of one page is scaled to fit instead.
LATEX_SIZES = {"small": 72, "footnotesize": 80, "scriptsize": 92, "tiny": 10**6}
MOST_ROWS_ON_A_PAGE = 42
WIDEST_NAME, WIDEST_HEAD = 30, 14


def _library(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this format needs the Python package {package}; install it with pip, or "
                          f"on Debian as python3-{package.removeprefix('python-')}") from error


def _as_text(cell: str) -> str:
    """Behind an apostrophe, a spreadsheet does not run it as a formula."""
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not re.fullmatch(r"[-+][\d.]+", cell)
    return "'" * is_formula + printable(cell)


def _csv(table: Table) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(_as_text, table.head), *(
        [*map(_as_text, row[:table.names]),
         *(cell.replace(",", "").replace(ABSENT, "") for cell in row[table.names:])]
        for row in table.rows)])
    return text.getvalue().encode()


def _widths(table: Table) -> list[int]:
    """Of the columns in characters, once long names and headings are wrapped."""
    heads = [max(map(len, textwrap.wrap(cell, WIDEST_HEAD, break_long_words=False)), default=0)
             for cell in table.head]
    return [max(head, min(max(map(len, cells)), WIDEST_NAME)) for head, *cells in zip(heads, *table.rows)]


def _latex(table: Table) -> bytes:
    encoder = _library("pylatexenc.latexencode", "pylatexenc").UnicodeToLatexEncoder(
        unknown_char_warning=False, replacement_latex_protection="braces-all")

    def escaped(text: str) -> str:
        # LaTeX would take these for a ligature, or at the start of a row for an argument of its break.
        return re.sub(r"-(?=-)|[\[*`]", r"{\g<0>}",
                      encoder.unicode_to_latex(printable(text))).replace("|", r"\textbar{}")

    def heading(i: int, cell: str) -> str:
        lines = map(escaped, textwrap.wrap(cell, WIDEST_HEAD, break_long_words=False))
        return r"\shortstack[%s]{%s}" % ("l" if i < table.names else "r",
                                         r"\\".join(line + r"\strut" for line in lines))

    def body(i: int, cell: str) -> str:
        if i >= table.names:
            return re.sub(r"(?<!\w)-(?=\d)", "$-$", escaped(cell))
        return r"{\raggedright %s\strut\par}" % escaped(cell) if len(cell) > WIDEST_NAME else escaped(cell)

    widths = _widths(table)
    columns = "".join("r" if i >= table.names else "p{%.0fem}" % (width / 2) if width >= WIDEST_NAME else "l"
                      for i, width in enumerate(widths))
    head = [r"\toprule", " & ".join(map(heading, range(len(widths)), table.head)) + r" \\", r"\midrule"]
    rows = [" & ".join(map(body, range(len(row)), row)).replace(r"\par}", r"\par}\vspace{-\baselineskip}")
            + r" \\" for row in table.rows]
    caption, spacing = r"\caption{%s}" % escaped(table.title), r"\setlength{\tabcolsep}{4pt}"
    note = [r"\par\smallskip{\raggedright\noindent %s\par}" % escaped(table.note)] * bool(table.note)
    if len(rows) > MOST_ROWS_ON_A_PAGE:
        size = next(name for name, most in LATEX_SIZES.items() if sum(widths) + 2 * len(widths) <= most)
        lines = [r"% Needs \usepackage{booktabs,longtable}", "{\\" + size + spacing,
                 r"\begin{longtable}{%s}" % columns, caption + r" \\", *head, r"\endfirsthead", *head,
                 r"\endhead", *rows, r"\bottomrule", r"\end{longtable}", *note, "}"]
    else:
        lines = [r"% Needs \usepackage{booktabs,graphicx}", r"\begin{table}[htbp]", r"\centering", caption,
                 r"\smallskip\small" + spacing,
                 r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                 r"\begin{tabular}{%s}" % columns, *head, *rows, r"\bottomrule", r"\end{tabular}}", *note,
                 r"\end{table}"]
    return "\n".join([*lines, ""]).encode()


def _rule(docx: Any, row: Any, *sides: str) -> None:
    """python-docx has no call for borders."""
    lines = "".join(f'<w:{side} w:val="single" w:sz="8"/>' for side in sides)
    for cell in row.cells:
        cell._tc.get_or_add_tcPr().append(
            docx.oxml.parse_xml(f"<w:tcBorders {docx.oxml.ns.nsdecls('w')}>{lines}</w:tcBorders>"))


def _word(table: Table) -> bytes:
    docx = _library("docx", "python-docx")
    document, widths = docx.Document(), [width + 4 for width in _widths(table)]
    document.core_properties.author = document.core_properties.comments = ""
    section, normal = document.sections[0], document.styles["Normal"]
    section.left_margin = section.right_margin = docx.shared.Inches(1)
    room = section.page_width - 2 * section.left_margin
    points = max(6, min(10, int(1.8 * room / docx.shared.Pt(1) / sum(widths))))
    normal.font.name, normal.font.size = "Times New Roman", docx.shared.Pt(points)
    normal.paragraph_format.space_before = normal.paragraph_format.space_after = docx.shared.Pt(2)
    normal.paragraph_format.line_spacing = 1
    document.add_paragraph().add_run(printable(table.title)).bold = True
    grid = document.add_table(0, len(widths))
    grid.autofit = False
    for column, width in zip(grid.columns, widths):
        column.width = room * width // sum(widths)
    for texts in (table.head, *table.rows):
        for i, (cell, text) in enumerate(zip(grid.add_row().cells, texts)):
            is_name = i < table.names or texts is table.head
            cell.text = printable(text) if is_name else re.sub(r"(?<!\w)-(?=\d)", "\N{MINUS SIGN}", text)
            cell.paragraphs[0].alignment = getattr(docx.enum.text.WD_ALIGN_PARAGRAPH, "LEFT"
                                                   if i < table.names else "RIGHT")
    _rule(docx, grid.rows[0], "top", "bottom")
    _rule(docx, grid.rows[-1], "bottom")
    grid.rows[0]._tr.get_or_add_trPr().append(docx.oxml.OxmlElement("w:tblHeader"))
    document.add_paragraph(printable(table.note))
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


FORMATS = {"csv": _csv, "tex": _latex, "docx": _word}


def write(tables: Mapping[str, Table], folder: Path, kind: str, overwrite: bool) -> list[Path]:
    if kind not in FORMATS:
        raise ValueError(f"the format {kind!r} is not one of {', '.join(FORMATS)}")
    files = {folder / f"{name}.{kind}": FORMATS[kind](table) for name, table in tables.items()}
    for path, content in files.items():
        if not overwrite and path.exists() and path.read_bytes() != content:
            raise FileExistsError(f"{path}: already exists; choose another folder, or overwrite")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        path.write_bytes(content)
    return list(files)
