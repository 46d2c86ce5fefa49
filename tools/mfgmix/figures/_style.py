"""What the figures share."""
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._estimates import Estimates
from .._file import Array
from .._text import shortened

WIDTH = 9.0

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000"]
MARKERS = "osD^vP*X"
BLUE, ORANGE, GREY = COLOURS[0], COLOURS[5], "#8a8a8a"


def label(value: object, most: int = 28) -> str:
    """A name for Matplotlib, which would otherwise read $...$ as mathematics."""
    return shortened(value, most).replace("$", r"\$")


def new_figure(height: float, rows: int = 1, columns: int = 1,
               width: float = WIDTH) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(width, height), constrained_layout=True)
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.set_axisbelow(True)
    return figure, panels


def line_style(component: int) -> dict[str, Any]:
    """Marker and colour both differ, so that lines can be told apart in grey print."""
    index, cycle = component % len(COLOURS), component // len(COLOURS)
    return {"color": COLOURS[index], "marker": MARKERS[index], "markersize": 5,
            "linestyle": "--" if cycle else "-"}


def wrapped(value: object, width: int, lines: int = 3) -> str:
    """A long label, on several lines."""
    return "\n".join(label(line, width + 1) for line in textwrap.wrap(shortened(value, width * lines), width))


def class_labels(file: Estimates) -> list[str]:
    """A legend would leave out a name that starts with an underscore."""
    return ["\u200b" * name.startswith("_") + label(name, 32) for name in file.class_names]


def component_legend(axes: Any) -> None:
    axes.legend(title="Class", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def class_ticks(axes: Any, file: Estimates, room: float) -> None:
    """Names the classes along the x axis, which is `room` inches long."""
    names = file.class_names
    step, width = -(-len(names) // 20), int(11 * room / len(names))
    is_tight = max(len(word) for name in names for word in name.split()) > max(width, 3)
    axes.set_xticks(range(0, len(names), step),
                    [label(name) if is_tight else wrapped(name, max(width, 4), 4) for name in names[::step]],
                    **({"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_tight else {}))


def whole_ticks(axis: Any, most: int = 10) -> None:
    axis.set_major_locator(MaxNLocator(nbins=most, integer=True, min_n_ticks=1))


def heat_map(file: Estimates, values: Array, rows: Sequence[str], titles: tuple[str, str]) -> tuple[Figure,
                                                                                                    Any]:
    """Probabilities with a column for each class, and numbers where they fit. The titles are those of the
    rows and of the scale."""
    n_rows, n_columns = values.shape
    named = n_rows <= 80
    longest = max(map(len, rows)) if named else 4
    figure, (axes,) = new_figure(min(1.5 + 0.23 * n_rows, 20 if named else 9),
                                 width=min(WIDTH, 2.6 + 0.08 * longest + 0.75 * n_columns))
    image = axes.imshow(values, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    axes.set(xlabel="Class", ylabel=titles[0])
    class_ticks(axes, file, 0.75 * n_columns)
    axes.tick_params(length=0, labeltop=n_rows > 20 and file.class_names[0].isdigit())
    axes.spines[:].set_visible(False)
    if named:
        axes.set_yticks(range(n_rows), rows, fontsize=9)
    if named and n_columns <= 12:
        for (row, column), value in np.ndenumerate(values):
            axes.text(column, row, f"{value:.2f}", ha="center", va="center", fontsize=8,
                      color="white" if value > 0.6 else "black")
    figure.colorbar(image, ax=axes, label=titles[1], shrink=min(1, 14 / min(n_rows, 80)), aspect=18)
    return figure, axes
