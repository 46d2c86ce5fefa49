"""How people move between the components over the waves."""
from typing import Any, Optional

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .._file import Array
from .._result import Result
from ._style import COLOURS, WIDTH, class_labels, component_legend, label, line_style, new_figure

MOST_BARS = 12
MOST_COMPONENTS = 2 * len(COLOURS)
BAR_WIDTH, GAP = 0.36, 0.025


def _fill(component: int) -> dict[str, Any]:
    return {"facecolor": line_style(component)["color"], "hatch": "//" * (component // len(COLOURS)),
            "edgecolor": "white", "linewidth": 0}


def _divided(tops: Array, shares: Array, moves: Array) -> Array:
    """The edges that divide each bar in proportion to its row of `moves`."""
    edges = np.pad(moves.cumsum(1), ((0, 0), (1, 0)))
    return np.asarray(tops[:, None] + shares[:, None] * edges / edges[:, -1:].clip(1e-300))


def _alluvial(axes: Any, shares: Array, steps: Array, names: list[str]) -> None:
    n_waves, components = shares.shape
    tops = shares.cumsum(1) - shares + GAP * np.arange(components)
    along = np.linspace(0, 1, 30)
    eased = (along ** 2 * (3 - 2 * along))[:, None]
    for t, matrix in enumerate(steps):
        moves = shares[t, :, None] * matrix
        left, right = _divided(tops[t], shares[t], moves), _divided(tops[t + 1], shares[t + 1], moves.T)
        for j, k in np.argwhere(moves > 1e-4):
            edges = (1 - eased) * left[j, k:k + 2] + eased * right[k, j:j + 2]
            axes.fill_between(t + BAR_WIDTH / 2 + (1 - BAR_WIDTH) * along, *edges.T, **_fill(j),
                              alpha=0.25 if j == k else 0.55)
    for k in range(components):
        bars = axes.bar(range(n_waves), shares[:, k], BAR_WIDTH, tops[:, k], label=names[k], **_fill(k))
        axes.bar_label(bars, [f"{100 * share:.0f}" * int(share > 0.035) for share in shares[:, k]],
                       label_type="center", fontsize=9, color="white" if k % 8 in (0, 2, 5, 7) else "black")
    axes.set(ylim=(1 + GAP * (components - 1), 0), yticks=[], ylabel="Share of people (%)")
    axes.spines[["left", "bottom"]].set_visible(False)


def flows(result: Result) -> Optional[Figure]:
    """Bars of each wave's shares, joined by ribbons for the moves. Many waves have only their shares."""
    if "wave_alpha" not in result or not 1 < len(result.alpha) <= MOST_COMPONENTS:
        return None
    shares, waves = result.read("wave_alpha"), result.waves
    figure, (axes,) = new_figure(4.4, width=min(WIDTH, 2.5 + 1.6 * len(waves)))
    if len(waves) <= MOST_BARS:
        _alluvial(axes, shares, result._steps(), class_labels(result))
    else:
        for k, (share, above) in enumerate(zip(shares.T, (1 - shares.cumsum(1)).T)):
            axes.fill_between(range(len(waves)), above, above + share, label=class_labels(result)[k],
                              **_fill(k))
        axes.set(xlim=(0, len(waves) - 1), ylim=(0, 1), ylabel="Share of people")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    ticks = range(0, len(waves), -(-len(waves) // MOST_BARS))
    names = [label(waves[t], 20) for t in ticks]
    slanted = max(map(len, names)) * len(names) > 8 * figure.get_figwidth()
    axes.set_xticks(ticks, names, **({"rotation": 40, "ha": "right"} if slanted else {}))
    axes.set_xlabel(label(result.attrs["wave_column"]))
    component_legend(axes)
    return figure
