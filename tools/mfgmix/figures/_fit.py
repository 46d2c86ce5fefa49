"""How the model fits the rows."""
from typing import Optional

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from .._file import Array
from .._result import Result
from ._style import (BLUE, COLOURS, ORANGE, class_labels, class_ticks, component_legend, heat_map, label,
                     new_figure)

MOST_PAIRS = 15


def h_histogram(result: Result) -> Optional[Figure]:
    """The paper's H: for each known label, the mean responsibility of each component."""
    if "H" not in result:
        return None
    h, names = result.read("H"), result.read("label_name")
    n_labels, components = h.shape
    if components > len(COLOURS) or n_labels > 10 or (n_labels > 4 and max(map(len, names)) > 70 // n_labels):
        return heat_map(result, h, [label(name) for name in names], ("Label", "Mean responsibility"))[0]
    figure, (axes,) = new_figure(3.6)
    width = 0.84 / components
    for k in range(components):
        bars = axes.bar(np.arange(n_labels) + (k - (components - 1) / 2) * width, h[:, k], width,
                        color=COLOURS[k], edgecolor="white", label=class_labels(result)[k])
        if h.size <= 30:
            axes.bar_label(bars, [f"{v:.2f}"[1:] if 0.005 <= v < 0.995 else "1" * round(v)
                                  for v in h[:, k]], fontsize=8, padding=1)
    axes.set_xticks(range(n_labels), [label(name, 80 // n_labels) for name in names])
    axes.set(xlabel="Label", ylabel="Mean responsibility", ylim=(0, 1.06))
    component_legend(axes)
    return figure


def class_sizes(result: Result) -> Optional[Figure]:
    """The weight of each component, with its 95% interval if there are standard errors."""
    alpha, errors = result.alpha, result.errors("alpha")
    margin = 0 * alpha if errors is None else np.nan_to_num(result._half_width(errors))
    figure, (axes,) = new_figure(2.8, width=min(9, 3.5 + 0.6 * len(alpha)))
    bars = axes.bar(range(len(alpha)), alpha, color=BLUE, yerr=None if errors is None else margin, capsize=3)
    if len(alpha) <= 14:
        axes.bar_label(bars, [f"{share:.1%}" for share in alpha], fontsize=9, padding=2)
    axes.set(xlabel="Class", ylabel="Share at the first wave" if result.waves else "Share of the data",
             ylim=(0, (alpha + margin).max() * 1.15), xlim=(-0.6, len(alpha) - 0.4))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    class_ticks(axes, result, figure.get_figwidth() - 1)
    return figure


def certainty(result: Result) -> Optional[Figure]:
    """The largest responsibility of each row, overall and by the component that it goes to."""
    components = len(result.alpha)
    if "responsibility" not in result or components == 1:
        return None
    edges = np.linspace(0, 1, 21)
    counts, sums, members = np.zeros(len(edges) - 1), np.zeros(components), np.zeros(components)
    first = 0
    for block in result.blocks("responsibility"):
        answered = result["assignment"][first:first + len(block)] >= 0
        first += len(block)
        block = block[answered]
        largest, chosen = np.minimum(block.max(1), 1), block.argmax(1)
        counts += np.histogram(largest, edges)[0]
        sums += np.bincount(chosen, largest, components)
        members += np.bincount(chosen, minlength=components)

    figure, (overall, each) = new_figure(3, columns=2)
    overall.bar(edges[:-1], counts / counts.sum(), edges[1], align="edge", color=BLUE,
                edgecolor="white")
    overall.set(xlabel="Largest responsibility", ylabel="Share of rows", xlim=(0, 1.01))
    overall.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    bars = each.bar(range(components), sums / np.maximum(members, 1), color=BLUE)
    if components <= 10:
        each.bar_label(bars, fmt="%.2f", fontsize=8, padding=2)
    each.set(xlabel="Assigned class", ylabel="Mean responsibility", ylim=(0, 1.08),
             xlim=(-0.6, components - 0.4))
    class_ticks(each, result, 3.6)
    return figure


def bivariate_residuals(result: Result) -> Optional[Figure]:
    """The pairs of features whose association the model explains worst."""
    if "bivariate_residual" not in result or result.n_items < 2:
        return None
    return _worst_pairs(result.read("bivariate_residual")[:result.n_items, :result.n_items],
                        result.read("feature_name"), "Pearson χ² per degree of freedom")


def numeric_residuals(result: Result) -> Optional[Figure]:
    """The pairs of continuous features and counts that stay most correlated within the components."""
    if "numeric_residual" not in result:
        return None
    return _worst_pairs(result.read("numeric_residual"), result.read("numeric_name"),
                        "n r², for the correlation r within the classes")


def _worst_pairs(residuals: Array, names: Array, measure: str) -> Optional[Figure]:
    first, second = np.nonzero(np.triu(~np.isnan(residuals), 1))
    if len(first) == 0:
        return None
    worst = np.argsort(-residuals[first, second], kind="stable")[:MOST_PAIRS]
    first, second = first[worst], second[worst]
    values = residuals[first, second]

    figure, (axes,) = new_figure(1.3 + 0.26 * len(values))
    bars = axes.barh(range(len(values)), values, color=BLUE)
    axes.bar_label(bars, [f"{value:,.1f}" for value in values], fontsize=9, padding=3,
                   bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5})
    axes.set_yticks(range(len(values)),
                    [f"{label(names[a], 22)} × {label(names[b], 22)}" for a, b in zip(first, second)])
    axes.axvline(3.84, color=ORANGE, linestyle="--", label="3.84, the usual threshold")
    axes.set(xlabel=measure, xlim=(0, max(values.max(), 3.84) * 1.12),
             ylim=(len(values) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    return figure
