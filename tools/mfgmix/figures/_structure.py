"""Who is in each component, and what becomes of them. These take a result or a relation."""
import math
from typing import Any, Optional

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from .._estimates import Estimates
from .._file import Array
from ._style import (BLUE, GREY, WIDTH, class_labels, class_ticks, component_legend, label, line_style,
                     new_figure,
                     wrapped)

MOST_PANELS = 12
MOST_LINES = 12
MOST_RATIOS = 90
LARGEST_LOG_RATIO = math.log(1e4)


def _panels(count: int, height: float) -> tuple[Figure, list[Any]]:
    shown = min(count, MOST_PANELS)
    columns = min(shown, 2 if shown == 4 else 3)
    rows = math.ceil(shown / columns)
    figure, panels = new_figure(height * rows + 0.3, rows, columns, min(WIDTH, 2.5 + 4 * columns))
    for axes in panels[shown:]:
        axes.set_axis_off()
    if shown < count:
        figure.suptitle(f"The first {shown} of {count}", fontsize=11)
    return figure, panels[:shown]


def odds_ratios(file: Estimates) -> Optional[Figure]:
    """Each covariate's odds ratio for each component against the first, with its 95% interval."""
    if "coefficient" not in file:
        return None
    slopes, lower, upper = (v[1:, 1:] for v in (file.read("coefficient"), *file._limits("coefficient")))
    if np.isnan(slopes).all() or slopes.size > MOST_RATIOS or slopes.shape[1] >= MOST_LINES:
        return None
    (n_terms, others), names = slopes.shape, class_labels(file)
    figure, (axes,) = new_figure(max(1.9, 0.6 + 0.25 * others, 1 + n_terms * (0.16 + 0.14 * others)))
    for k, values in enumerate(zip(np.fmin(lower, slopes).T, slopes.T, np.fmax(upper, slopes).T)):
        # Separation sends a ratio to 0 or infinity, which would leave no room for the others.
        low, middle, high = np.exp(np.clip(values, -LARGEST_LOG_RATIO, LARGEST_LOG_RATIO))
        if np.isnan(middle).all():
            continue
        axes.errorbar(middle, np.arange(n_terms) + 0.7 * ((k + 0.5) / others - 0.5),
                      xerr=[middle - low, high - middle], label=f"{names[k + 1]} against {names[0]}",
                      **{**line_style(k + 1), "linestyle": "none"})
    axes.axvline(1, color=GREY, linewidth=1)
    axes.set(xscale="log", xlabel="Odds ratio", ylim=(n_terms - 0.5, -0.5))
    span = np.divide(*axes.get_xlim()[::-1])
    steps = (1, 1.5, 2, 3, 5, 7) if span < 20 else (1, 2, 5) if span < 500 else (1,)
    axes.xaxis.set_major_locator(MaxNLocator(7) if span < 3 else LogLocator(subs=steps))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.set_yticks(range(n_terms), [wrapped(title, 36, 2) for title in file._term_titles()[1:]])
    component_legend(axes)
    return figure


def class_probabilities(file: Estimates) -> Optional[Figure]:
    """Each component's weight along each covariate, with the others at their means, and 95% bands."""
    if not file.covariates or not 1 < file["coefficient"].shape[1] <= MOST_LINES:
        return None
    curves = [(name, *file._weights_along(name, 61)) for name in file._covariates_with_curves()]
    curves = [curve for curve in curves if not np.isnan(curve[2]).all()]
    if not curves:
        return None
    figure, panels = _panels(len(curves), 3)
    for axes, (name, values, weights, (lower, upper)) in zip(panels, curves):
        is_factor, places = values.dtype == object, np.arange(len(values))
        for k, weight in enumerate(weights.T):
            style = {**line_style(k), "label": class_labels(file)[k]}
            if is_factor:
                margins = np.nan_to_num([weight - lower[:, k], upper[:, k] - weight]).clip(0)
                axes.errorbar(places + 0.4 * ((k + 0.5) / weights.shape[1] - 0.5), weight, margins, capsize=2,
                              **{**style, "linestyle": "none"})
            else:
                axes.fill_between(values, lower[:, k], upper[:, k], color=style["color"], alpha=0.2,
                                  linewidth=0)
                axes.plot(values, weight, markevery=10, **style)
        if is_factor:
            step = math.ceil(len(values) / 12)
            names = [label(value, 14) for value in values[::step]]
            slanted = max(map(len, names)) * len(names) > 60 / min(len(panels), 3)
            axes.set_xticks(places[::step], names, fontsize=9,
                            **({"rotation": 40, "ha": "right"} if slanted else {}))
            axes.set_xlim(-0.6, len(values) - 0.4)
        axes.set(xlabel=wrapped(file._covariate_titles()[name], 34, 2), ylim=(0, 1))
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel("Probability " + ("at the first wave" if file.waves else "of the class"))
    component_legend(next((axes for axes in panels if axes.get_subplotspec().is_last_col()), panels[-1]))
    return figure


def outcomes(file: Estimates) -> Optional[Figure]:
    """Each outcome's mean or probability in each component, with its 95% interval."""
    if "outcome_mean" not in file:
        return None
    means, errors = file._with_errors("outcome_mean", "")
    return interval_panels(file, file._outcome_titles(), means, file._half_width(errors))[0]


def interval_panels(file: Estimates, names: Any, means: Array, margins: Array) -> tuple[Figure, list[Any]]:
    """A panel for each name, with a point and an interval for each component."""
    figure, panels = _panels(len(means), 2.8)
    for axes, name, mean, margin in zip(panels, names, means, margins):
        axes.errorbar(range(len(mean)), mean, np.nan_to_num(margin), fmt="o", color=BLUE, capsize=3)
        axes.set(xlabel="Class", xlim=(-0.6, len(mean) - 0.4))
        axes.set_title(wrapped(name, 34, 2), fontsize=10)
        axes.grid(axis="y", color="#e6e6e6")
        class_ticks(axes, file, figure.get_figwidth() / min(len(panels), 3) - 0.6)
    return figure, panels
