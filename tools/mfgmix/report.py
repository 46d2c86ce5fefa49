"""One self-contained HTML page about a result."""
import base64
import io
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Optional

from matplotlib.figure import Figure

from . import figures
from ._result import PathLike, Result
from ._text import printable

__all__ = ["render"]

GENERATOR = '<meta name="generator" content="mfgmix-report">'
DPI = 150
MOST_TABLE_CELLS = 6000
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 900px;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; margin-bottom: .3rem; }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .2rem; }
p { margin: .3rem 0 .8rem; }
img { max-width: 100%; height: auto; }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(165px, 1fr)); gap: .5rem; }
dl div { background: #f3f5f7; border-radius: 4px; padding: .4rem .7rem; }
dt { font-size: .8rem; color: #555; }
dd { margin: 0; font-weight: 600; }
.warning { background: #fff4e0; border-left: 4px solid #d55e00; padding: .5rem .8rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #ddd;
         white-space: nowrap; }
.name { text-align: left; white-space: normal; min-width: 6rem; }
pre { background: #f3f5f7; padding: .7rem; white-space: pre-wrap; font-size: .85rem; }
summary { cursor: pointer; color: #005a8c; }
"""


def _text(value: object) -> str:
    return escape(printable(value))


def _table(head: Sequence[str], rows: Iterable[Sequence[str]], names: int = 0) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f'<{tag}{" class=name" * (i < names)}>{_text(cell)}</{tag}>'
                                for i, cell in enumerate(cells)) + "</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return f'<div class="scroll"><table>{line("th", head)}{body}</table></div>'


def _item_table(result: Result) -> str:
    components = len(result.alpha)
    if result.read("n_states").sum() * components > MOST_TABLE_CELLS:
        return ""
    items = result.item_probabilities()
    rows = ([feature, state, *(f"{p:.3f}" for p in values)]
            for feature, state, *values in zip(*(items[name] for name in items)))
    table = _table(["Feature", "State", *map(str, range(components))], rows, names=2)
    return f"<details><summary>Every probability, by component</summary>{table}</details>"


def _candidate_table(result: Result) -> str:
    fields = [("components", "K", "d"), ("epsilon", "ε", "g"),
              ("log_likelihood", "Log-likelihood", ",.2f"), ("n_parameters", "Parameters", ",d"),
              ("bic", "BIC", ",.1f"), ("aic", "AIC", ",.1f"), ("entropy", "Entropy", ".3f")]
    if "candidate_heldout" in result:
        fields += [("all_rows", "All rows", "d"), ("heldout", "Held-out", ".4f")]
    columns = [[format(v, style) for v in result.read("candidate_" + name)]
               for name, _, style in fields]
    rows = [[*row, "chosen" * int(i == result.attrs["chosen_candidate"])]
            for i, row in enumerate(zip(*columns))]
    table = _table([title for _, title, _ in fields] + [""], rows)
    if len(rows) <= 15:
        return table
    return f"<details><summary>All {len(rows)} candidates</summary>{table}</details>"


@dataclass(frozen=True)
class _Section:
    draw: Callable[[Result], Optional[Figure]]
    title: str
    reading: str
    table: Optional[Callable[[Result], str]] = None


_SECTIONS = [
    _Section(figures.component_images, "The components",
             "The mean state of each pixel in each component, with its share of the data."),
    _Section(figures.class_averages, "The class averages",
             "The mean image of each known label: what a perfect clustering would find."),
    _Section(figures.h_histogram, "Components against labels",
             "H gives, for each label, the mean responsibility of each component. A label that one "
             "component explains has a single value near 1. The fit never saw the labels."),
    _Section(figures.item_profiles, "Item profiles",
             "The probability of each answer within each component. A feature with two states "
             "shows only its second.", _item_table),
    _Section(figures.class_sizes, "Class sizes", "The weight, α, of each component."),
    _Section(figures.criteria, "The choice of model",
             "Every candidate that was fitted. Each one's parameters are in the result file.",
             _candidate_table),
    _Section(figures.certainty, "How certain the assignments are",
             "A row goes to its most responsible component. Values near 1 leave little doubt. Each "
             "row counts once here, whatever its weight."),
    _Section(figures.bivariate_residuals, "The worst bivariate residuals",
             "The model takes features to be independent within a component. A large residual marks "
             "a pair that is more closely related than the components explain."),
    _Section(figures.convergence, "Convergence",
             "The winning run, from its start or from the last move that improved it."),
    _Section(figures.start_spread, "The spread of starts",
             "The more starts reach the top, the less likely it is that a better optimum exists."),
]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def _finding(result: Result) -> str:
    attrs, sizes = result.attrs, result.read("candidate_components")
    components, n_features, _ = result["pi"].shape
    text = (f"The fit describes {_count(result.n_samples, 'row')} of {_count(n_features, 'feature')} "
            f"with {_count(components, 'component')}")
    if sizes.min() < sizes.max():
        by = str(attrs["criterion"]).upper().replace("HELDOUT", "held-out log-likelihood")
        text += f", chosen by {by} from {sizes.min()} to {sizes.max()}"
    text += ". It converged." if attrs["converged"] else ". It did not converge."
    starts = len(result["start_log_likelihood"])
    if starts > 1:
        text += f" Of {starts:,} starts, {attrs['starts_at_best']:,} reached this optimum."
    if "accuracy" in attrs:
        text += f" The components match the known labels for {attrs['accuracy']:.1%} of the data."
    return text


def _opening(result: Result) -> str:
    fields = [("log_likelihood", "Log-likelihood", ",.2f"), ("n_parameters", "Parameters", ",d"),
              ("bic", "BIC", ",.1f"), ("aic", "AIC", ",.1f"), ("entropy", "Relative entropy", ".3f"),
              ("epsilon", "Entropy weight, ε", "g"), ("nmi", "NMI with labels", ".3f"),
              ("ari", "ARI with labels", ".3f")]
    if len(result["n_states"]) <= 100:
        fields += [("g2", "G²", ",.2f"), ("chi2", "Pearson χ²", ",.6g")]
    facts = "".join(f"<div><dt>{title}</dt><dd>{result.attrs[name]:{style}}</dd></div>"
                    for name, title, style in fields
                    if math.isfinite(result.attrs.get(name, math.nan)))
    cautions = "".join(f'<p class="warning"><b>Warning:</b> {_text(line)}</p>'
                       for line in result.warnings)
    return (f"<h1>{_text(result.path.name)}</h1><p>{_text(_finding(result))}</p>"
            f"{cautions}<dl>{facts}</dl>")


def _closing(result: Result) -> str:
    attrs = result.attrs
    config = "\n".join(_text(line) for line in str(attrs["config"]).split("\n"))
    return ("<h2>Repeating the run</h2><p>Save these options as <code>repeat.ini</code>. Any number "
            f"of ranks gives the same result; this one took {_count(attrs['passes'], 'iteration')} "
            f"in all on {_count(attrs['ranks'], 'rank')} with mfgmix "
            f"{_text(attrs['software_version'])}.</p>"
            f"<pre>mpirun mfgmix fit repeat.ini --output repeat.h5</pre><pre>{config}</pre>")


def _section(section: _Section, result: Result, folder: Optional[Path], kind: str) -> str:
    figure = section.draw(result)
    if figure is None:
        return ""
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A script that the font lacks still shows in the page's tables.
        warnings.filterwarnings("ignore", ".*(Glyph|does not support).*")
        figure.savefig(picture, format="png", dpi=DPI)
        if folder is not None:
            figure.savefig(folder / f"{section.draw.__name__}.{kind}", dpi=2 * DPI)
    data = base64.b64encode(picture.getvalue()).decode()
    return (f"<h2>{section.title}</h2><p>{section.reading}</p>"
            f'<img alt="{section.title}" width="{round(100 * figure.get_figwidth())}" '
            f'src="data:image/png;base64,{data}">{section.table(result) if section.table else ""}\n')


def render(result: Result, figure_folder: Optional[PathLike] = None,
           figure_format: str = "png") -> str:
    """The page. With `figure_folder`, each figure is also saved there under its function's name."""
    folder = None if figure_folder is None else Path(figure_folder)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
    sections = "".join(_section(section, result, folder, figure_format) for section in _SECTIONS)
    return (f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">{GENERATOR}'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{_text(result.path.name)}: mfgmix report</title><style>{STYLE}</style></head>\n"
            f"<body>{_opening(result)}\n{sections}{_closing(result)}</body></html>\n")
