"""What each component looks like."""
import math
from collections.abc import Sequence
from typing import Optional

import numpy as np
from matplotlib.figure import Figure

from .._result import Array, Result
from ._style import WIDTH, heat_map, label

MOST_IMAGES = 120
MOST_PROFILE_ROWS = 60
MOST_STATES = 12


def _image_grid(result: Result, name: str, titles: Sequence[str], scale_title: str) -> Figure:
    count = min(len(titles), MOST_IMAGES)
    height, width = result.attrs["image_shape"]
    columns = min(count, 5 if count <= 20 else 10)
    rows = math.ceil(count / columns)
    side = min(1.9, (WIDTH - 1) / columns)
    figure = Figure(figsize=(side * columns + 1, rows * (side * min(height / width, 3) + 0.4) + 0.3),
                    constrained_layout=True)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes in panels:
        axes.set_axis_off()
    for axes, means, title in zip(panels, result[name][:count], titles):
        image = axes.imshow(means.reshape(height, width), cmap="gray", interpolation="nearest",
                            vmin=0, vmax=max(result.read("n_states").max() - 1, 1))
        axes.set_title(title, fontsize=10 if columns <= 5 else 7)
    figure.colorbar(image, ax=panels, label=scale_title, shrink=min(0.85, 2.5 / rows), aspect=14)
    if count < len(titles):
        figure.suptitle(f"The first {count} of {len(titles)}")
    return figure


def component_images(result: Result) -> Optional[Figure]:
    """Each component's mean state at each pixel."""
    if "image_shape" not in result.attrs:
        return None
    word, gap = ("Component ", "\n") if len(result.alpha) <= 20 else ("", " ")
    titles = [f"{word}{k}{gap}({share:.1%})" for k, share in enumerate(result.alpha)]
    return _image_grid(result, "mu", titles, "Mean state")


def class_averages(result: Result) -> Optional[Figure]:
    """The mean image of each known label: the paper's ideal components."""
    if "image_shape" not in result.attrs or "label_mu" not in result:
        return None
    titles = ["Label " + label(name, 10) for name in result.read("label_name")]
    return _image_grid(result, "label_mu", titles, "Mean state")


def _profile_rows(pi: Array, alpha: Array, n_states: Array) -> list[tuple[int, int]]:
    """The (feature, state) pairs to show: first the features on which components differ most."""
    overall = np.tensordot(alpha, pi, 1)
    spread = np.tensordot(alpha, np.abs(pi - overall), 1)
    rows: list[tuple[int, int]] = []
    for feature in np.argsort(-spread.sum(1), kind="stable"):
        count = n_states[feature]
        states = [1] if count == 2 else list(np.argsort(-spread[feature, :count])[:MOST_STATES])
        if len(rows) + len(states) > MOST_PROFILE_ROWS:
            break
        rows += [(int(feature), int(state)) for state in states]
    return sorted(rows)


def item_profiles(result: Result) -> Optional[Figure]:
    """The probability of each answer in each component, for data that is not images."""
    if "image_shape" in result.attrs:
        return None
    pi, n_states = result.pi, result.read("n_states")
    rows = _profile_rows(pi, result.alpha, n_states)
    features, states = result["feature_name"], result["state_name"]
    names = [f"{label(features[d], 24)} = {label(states[d, i], 22)}" for d, i in rows]
    figure, axes = heat_map(np.array([pi[:, d, i] for d, i in rows]), names, "", "Probability")
    for row in range(1, len(rows)):
        if rows[row][0] != rows[row - 1][0]:
            axes.axhline(row - 0.5, color="white", linewidth=3)
    shown = len({d for d, _ in rows})
    if shown < np.count_nonzero(n_states):
        figure.suptitle(f"The {shown} of {len(n_states):,} features that differ most", fontsize=11)
    return figure
