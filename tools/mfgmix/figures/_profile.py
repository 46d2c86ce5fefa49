"""Components side by side: lines across the items, and the features that set each apart."""
import math
import re
from typing import Any, Optional

import numpy as np
from matplotlib.figure import Figure

from .._file import Array
from .._result import Result
from .._tables import distinctive_names, is_wide
from ._style import (BLUE, COLOURS, GREY, WIDTH, class_labels, component_legend, label, line_style,
                     new_figure, wrapped)
from ._structure import interval_panels

MOST_LINES = 12
MOST_PANELS = 24
FEATURES_IN_A_PANEL = 8
MOST_NAMED_STATES = 9
MOST_NAMED_FEATURES = 60


def _items_with_an_order(result: Result) -> Array:
    """Those of two states, and those with an order. Versions 1 and 2 may not say which these are."""
    counts, names = result.read("n_states")[:result.n_items], result.read("state_name")
    if "feature_ordered" in result:
        ordered = result.read("feature_ordered")[:len(counts)] > 0
    else:
        states = [list(row[:count]) for row, count in zip(names, counts)]
        ordered = np.array([result.attrs["format_version"] >= 3 or own != sorted(own, key=str.casefold)
                            or all(re.match(r"\W?\d", name) for name in own) for own in states])
    return np.flatnonzero((counts == 2) | ((counts > 2) & ordered))


def _lines(result: Result, names: list[str], heights: Array, margins: Optional[Array]) -> tuple[Figure, Any]:
    """A line for each component. `margins` is by component, then below and above or both, then feature."""
    fits_wrapped = len(names) <= 7
    names = [wrapped(name, 78 // len(names), 4) if fits_wrapped else label(name, 44) for name in names]
    slanted = not fits_wrapped and max(map(len, names)) * len(names) > 55
    step = math.ceil(len(names) / MOST_NAMED_FEATURES)
    figure, (axes,) = new_figure(3.8 + slanted * 0.045 * max(map(len, names)))
    for k, height in enumerate(heights):
        places = np.arange(len(names)) + (0 if margins is None else 0.24 * ((k + 0.5) / len(heights) - 0.5))
        axes.errorbar(places, height, None if margins is None else margins[k], elinewidth=1, capsize=2,
                      label=f"{class_labels(result)[k]} ({result.alpha[k]:.1%})", **line_style(k))
    axes.set_xticks(range(0, len(names), step), names[::step], fontsize=9 if len(names) <= 30 else 7,
                    **({"rotation": 50, "ha": "right", "rotation_mode": "anchor"} if slanted else {}))
    axes.set_xlim(-0.5, len(names) - 0.5)
    axes.grid(axis="y", color="#e6e6e6")
    component_legend(axes)
    return figure, axes


def item_lines(result: Result) -> Optional[Figure]:
    """A line for each component across the binary and ordered items."""
    if "image_shape" in result.attrs or is_wide(result) or len(result.alpha) > MOST_LINES:
        return None
    if result.n_items < 2 or len(items := _items_with_an_order(result)) < 2:
        return None
    counts, states = result.read("n_states")[items], result.read("state_name")[items]
    heights, errors = result.read("mu")[:, items] / (counts - 1), result.errors("mu")
    if errors is None and counts.max() == 2 and result.errors("pi") is not None:
        errors = result.read("pi_se")[:, :, 1]
    alike = bool((states == states[0]).all())
    names = [title + ("" if alike or count > 2 else f" = {own[1]}")
             for title, own, count in zip(result._feature_labels()[items], states, counts)]
    margins = None if errors is None else np.minimum(
        result._half_width(errors[:, None, items]) / (counts - 1), np.stack([heights, abs(1 - heights)], 1))

    figure, axes = _lines(result, names, heights, margins)
    axes.set_ylim(-0.03, 1.03)
    if counts.max() == 2:
        axes.set_ylabel(f"Probability of {label(states[0, 1], 20)}" if alike else "Probability")
    elif alike and counts[0] <= MOST_NAMED_STATES:
        axes.set_yticks(np.linspace(0, 1, counts[0]), [label(name, 20) for name in states[0, :counts[0]]])
        axes.set_ylabel("Mean answer")
    else:
        axes.set_ylabel("Mean answer, from first (0) to last (1)")
    return figure


def continuous_profiles(result: Result) -> Optional[Figure]:
    """A line for each component across its standardised means, with their 95% intervals."""
    if "mean" not in result or len(result.alpha) > MOST_LINES:
        return None
    scale, errors = result.read("continuous_scale"), result.errors("mean")
    figure, axes = _lines(result, list(result._feature_labels("continuous")),
                          (result.read("mean") - result.read("continuous_centre")) / scale,
                          None if errors is None else result._half_width(errors) / scale)
    axes.axhline(0, color=GREY, linewidth=1, zorder=1)
    axes.set_ylabel("SDs from the overall mean")
    return figure


def count_rates(result: Result) -> Optional[Figure]:
    """Each count's rate in each component, with its 95% interval, against the overall mean."""
    if "rate" not in result:
        return None
    rates, errors = result._with_errors("rate", "")
    margins = result._half_width(errors.T)
    figure, panels = interval_panels(result, result._feature_labels("count"), rates.T,
                                     np.stack([np.minimum(margins, rates.T), margins], 1))
    for axes, overall in zip(panels, result.read("count_scale")):
        axes.axhline(overall, color=GREY, linewidth=1, linestyle="--", zorder=1)
        axes.set(ylabel="Rate", ylim=(-0.04 * axes.get_ylim()[1], None))
    return figure


def distinctive_features(result: Result) -> Optional[Figure]:
    """For a wide model, what each component has most in excess of the whole."""
    alpha = result.alpha
    if "image_shape" in result.attrs or not is_wide(result) or len(alpha) < 2:
        return None
    found, count = result.distinctive_features(FEATURES_IN_A_PANEL), min(len(alpha), MOST_PANELS)
    names = distinctive_names(result, found)
    columns = 2 if count in (2, 4) else 3
    rows = math.ceil(count / columns)
    figure, panels = new_figure(0.5 + 2.05 * rows, rows, columns, WIDTH)
    for k, axes in enumerate(panels[:count]):
        own = np.asarray(found["component"], str) == result.class_names[k]
        places = np.arange(own.sum())
        axes.barh(places, np.asarray(found["probability"])[own], 0.8, color=BLUE)
        axes.barh(places, np.asarray(found["overall"])[own], 0.36, color=COLOURS[1])
        axes.set_yticks(places, [label(name, 20) for name in names[own]])
        axes.set_ylim(FEATURES_IN_A_PANEL - 0.4, -0.6)
        axes.set_title(f"{label(result._class_titles()[k])} ({alpha[k]:.1%})", fontsize=10)
        axes.locator_params(axis="x", nbins=3)
        axes.tick_params(labelsize=8, color=GREY)
    for axes in panels[count:]:
        axes.set_axis_off()
    what = "Share of the counts" if result.is_multinomial else "Probability"
    figure.supxlabel(f"{what} in the class (blue) and overall (orange)"
                     + f"; the first {count} of {len(alpha)} classes" * (count < len(alpha)), fontsize=10)
    return figure
