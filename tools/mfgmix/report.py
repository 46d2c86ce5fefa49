"""One self-contained HTML page about a result."""
import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

from matplotlib.figure import Figure

from . import _tables, figures
from ._estimates import Estimates
from ._file import PathLike
from ._messages import INPUT_STEM, MODEL_FILE
from ._result import Relation, Result
from ._summary import Table, as_html
from ._tables import counted

__all__ = ["render"]

GENERATOR = '<meta name="generator" content="mfgmix-report">'
DPI = 150
MOST_OPEN_ROWS = 24
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 900px;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; margin-bottom: .3rem; }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .2rem; }
h3 { font-size: 1.02rem; margin: 1.3rem 0 .2rem; }
p { margin: .3rem 0 .8rem; }
img { max-width: 100%; height: auto; }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(165px, 1fr)); gap: .5rem; }
dl div { background: #f3f5f7; border-radius: 4px; padding: .4rem .7rem; }
dt { font-size: .8rem; color: #555; }
dd { margin: 0; font-weight: 600; }
.warning { background: #fff4e0; border-left: 4px solid #d55e00; padding: .5rem .8rem; }
.note { font-size: .85rem; color: #555; margin-top: .3rem; }
.scroll { margin-top: .6rem; overflow-x: auto; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .55rem; text-align: right; border-bottom: 1px solid #ddd;
         white-space: nowrap; }
.name { text-align: left; white-space: normal; min-width: 6rem; }
pre { background: #f3f5f7; padding: .7rem; white-space: pre-wrap; font-size: .85rem; }
summary { cursor: pointer; color: #005a8c; }
"""


@dataclass(frozen=True)
class _Section:
    """It appears if it has its figure or any of its tables."""

    draw: Optional[Callable[[Any], Optional[Figure]]]
    title: str
    reading: str
    tables: Sequence[Callable[[Any], Optional[Table]]] = ()
    with_waves: str = ""  # follows the reading


def _heat_map(result: Result) -> Optional[Figure]:
    return None if _tables.is_wide(result) and len(result.alpha) > 1 else figures.item_profiles(result)


def _item_table(result: Result) -> Optional[Table]:
    return None if "image_shape" in result.attrs else _tables.items(result)


def _joint_table(result: Result) -> Optional[Table]:
    return _tables.items(result, joint=True)


def _distinctive_table(result: Result) -> Optional[Table]:
    return _tables.distinctive(result) if _tables.is_wide(result) else None


_FILE_NAMES: dict[Any, str] = {_heat_map: "item_profiles"}
_MEASUREMENT = [
    _Section(figures.component_images, "The classes",
             "The mean state of each pixel in each class, with its share of the data."),
    _Section(figures.class_averages, "The class averages",
             "The mean image of each known label: what a perfect clustering would find."),
    _Section(figures.item_lines, "Item profiles",
             "Each line is a class. Items whose answers have no order are left out here. Any bars "
             "are 95% intervals."),
    _Section(figures.continuous_profiles, "Standardised profiles",
             "Each line is a class: its mean of each continuous feature, less the overall mean, in "
             "overall standard deviations. Any bars are 95% intervals."),
    _Section(figures.count_rates, "Rates",
             "The mean of each count in each class. The dashed line is the overall mean, and any bars "
             "are 95% intervals."),
    _Section(None, "Numeric features in their own units",
             "Within each class, the mean and standard deviation of a continuous feature, and the rate "
             "of a count.", [_tables.moments]),
    _Section(figures.distinctive_features, "What sets each class apart",
             "The features that each class has most in excess of the whole, by p log(p / q) for "
             "the probability p in the class and q overall.", [_distinctive_table]),
    _Section(figures.h_histogram, "Classes against labels",
             "H gives, for each label, the mean responsibility of each class. A label that one "
             "class explains has a single value near 1. The fit never saw the labels."),
    _Section(_heat_map, "Item probabilities",
             "The probability of each answer within each class. In the picture, a feature with two "
             "states shows only its second.", [_item_table]),
    _Section(None, "Joined items", "The probability of each combination of answers within each class.",
             [_joint_table]),
    _Section(figures.class_sizes, "Class sizes", "The weight, α, of each class.", [_tables.classes],
             " It is the share at the first wave."),
    _Section(figures.flows, "Flows between the classes",
             "The share of each class at each wave. Up to 12 waves, a ribbon shows the people who go "
             "from one class to another, in the colour of the one that they leave. With covariates, the "
             "shares times the mean transitions give the next shares only roughly, so the ribbons are "
             "stretched to fit the bars.", [_tables.wave_shares]),
    _Section(None, "Transitions", "The probability of each class at a wave, given that at the wave "
             "before.", [_tables.transitions]),
]
_STRUCTURE = [
    _Section(figures.odds_ratios, "Who is in each class",
             "The factor by which one unit of a covariate, or one of its levels, multiplies the odds of a "
             "class against the first.", [_tables.odds_ratios], " This is at the first wave."),
    _Section(figures.class_probabilities, "Classes along each covariate",
             "The probability of each class before any answer is seen, with the other covariates at "
             "their means, and 95% bands. A factor with a withheld coefficient is held at its first level.",
             with_waves=" This is at the first wave."),
    _Section(None, "Who moves",
             "The factor by which one unit of a covariate, or one of its levels, multiplies the odds of a "
             "move against staying. Covariates are those of the wave entered.", [_tables.transition_ratios]),
    _Section(figures.outcomes, "Outcomes by class",
             "The mean of each outcome, or the probability of each of its levels. Any bars are 95% "
             "intervals.", [_tables.outcomes, _tables.adjustments]),
    _Section(None, "Tests", "", [_tables.wald_tests]),
]
_DIAGNOSIS = [
    _Section(None, "Groups", "The shares in each group, and whether the classes mean the same in all.",
             [_tables.group_shares, _tables.invariance]),
    _Section(figures.criteria, "The choice of model",
             "Every candidate that was fitted. mfgmix-report -k K reports on another of them.",
             [_tables.candidates]),
    _Section(figures.certainty, "How certain the assignments are",
             "A row goes to its most responsible class. Values near 1 leave little doubt. In the "
             "picture each row counts once, whatever its weight.", [_tables.average_posteriors]),
    _Section(figures.bivariate_residuals, "The worst bivariate residuals",
             "The model takes features to be independent within a class. A large residual marks "
             "a pair that is more closely related than the classes explain."),
    _Section(figures.numeric_residuals, "The worst residuals of numeric features",
             "A large residual marks a pair of continuous features or counts that stays correlated within "
             "the classes, where the model takes them to be independent."),
    _Section(figures.convergence, "Convergence",
             "The winning run, from its start or from the last move that improved it."),
    _Section(figures.start_spread, "The spread of starts",
             "The more starts reach the top, the less likely it is that a better optimum exists."),
]


def _cautions(file: Estimates) -> str:
    return "".join(f'<p class="{"note" if kind == "Note" else "warning"}"><b>{kind}:</b> {as_html(line)}</p>'
                   for kind, line in file._notices())


def _opening(result: Result) -> str:
    facts = "".join(f"<div><dt>{name}</dt><dd>{as_html(value)}</dd></div>"
                    for name, value in _tables.statistics(result).rows)
    return f"<p>{as_html(_tables.finding(result))}</p>{_cautions(result)}<dl>{facts}</dl>\n"


def _closing(result: Result) -> str:
    attrs = result.attrs
    command = "select" if attrs.get("search") == "none" else "fit"
    config = "\n".join(as_html(line) for line in str(attrs["config"]).split("\n"))
    return ("<h2>Repeating the run</h2><p>Save these options as <code>repeat.ini</code>. Any number "
            f"of ranks gives the same result; this one took {counted(attrs['passes'], 'iteration')} "
            f"in all on {counted(attrs['ranks'], 'rank')} with mfgmix "
            f"{as_html(attrs['software_version'])}.</p>"
            f"<pre>mpirun mfgmix {command} repeat.ini --output repeat.h5</pre><pre>{config}</pre>")


def _folded(table: Table) -> str:
    if len(table.rows) <= MOST_OPEN_ROWS:
        return table.html()
    return f"<details><summary>{table.title}: all {len(table.rows):,} rows</summary>{table.html()}</details>"


def _picture(figure: Figure, title: str, copy: Optional[Path]) -> str:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A script that the font lacks still shows in the page's tables.
        warnings.filterwarnings("ignore", ".*(Glyph|does not support).*")
        figure.savefig(picture, format="png", dpi=DPI)
        if copy is not None:
            figure.savefig(copy, dpi=2 * DPI)
    return (f'<img alt="{title}" width="{round(100 * figure.get_figwidth())}" '
            f'src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">')


def _section(section: _Section, file: Estimates, folder: Optional[Path], ending: str, tag: str = "h2") -> str:
    body = ""
    figure = section.draw(file) if section.draw else None
    if section.draw and figure is not None:
        name = _FILE_NAMES.get(section.draw, section.draw.__name__)
        body = _picture(figure, section.title, folder and folder / (name + ending))
    body += "".join(_folded(table) for table in (make(file) for make in section.tables) if table)
    reading = section.reading + section.with_waves * bool(file.waves)
    return body and f"<{tag}>{section.title}</{tag}><p>{reading}</p>{body}\n"


def _relation(relation: Result, result: Result, folder: Optional[Path], ending: str) -> str:
    result._check_relation(relation)
    return (f"<h2>{'Covariates' if relation.covariates else 'Outcomes'} of the fixed classes</h2>"
            f"<p>{as_html(_tables.relation_finding(relation))}</p>{_cautions(relation)}"
            + "".join(_section(section, relation, folder, ending, "h3") for section in _STRUCTURE))


def _page(title: str, body: str) -> str:
    return (f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">{GENERATOR}'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{title}: mfgmix report</title><style>{STYLE}</style></head>\n"
            f"<body><h1>{title}</h1>{body}</body></html>\n")


def render(result: Result, figure_folder: Optional[PathLike] = None, figure_format: str = "png",
           relations: Sequence[Result] = ()) -> str:
    """The page. With `figure_folder`, each figure is also saved there under its function's name, and
    those of the first relation with _1 added, and so on."""
    folder = None if figure_folder is None else Path(figure_folder)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
    title = as_html("Latent classes" if result._image or result.path.name == MODEL_FILE else result.path.name)
    related = [_relation(relation, result, folder, f"_{i}.{figure_format}")
               for i, relation in enumerate(relations, 1)]
    if isinstance(result, Relation):
        return _page(title, _relation(result, result, folder, f".{figure_format}") + "".join(related))
    before, after = ([_section(section, result, folder, f".{figure_format}") for section in part]
                     for part in (_MEASUREMENT + _STRUCTURE, _DIAGNOSIS))
    # A fit from Python or R read a file that is gone, so its options would not repeat it.
    closing = "" if INPUT_STEM in result.attrs["config"] or result._image else _closing(result)
    return _page(title, "".join([_opening(result), *before, *related, *after, closing]))
