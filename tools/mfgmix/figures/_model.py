"""What each component looks like."""
import math
from collections.abc import Sequence
from typing import Optional

import numpy as np
from matplotlib.figure import Figure

from .._file import Array
from .._result import Result
from ._style import WIDTH, heat_map, label

MOST_IMAGES = 120
MOST_PROFILE_ROWS = 60
MOST_STATES = 12


def _image_grid(result: Result, name: str, titles: Sequence[str]) -> Figure:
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
    shown = result[name][:count, :height * width]
    white = shown.max() if result.is_multinomial else max(result["n_states"][:result.n_items].max() - 1, 1)
    for axes, means, title in zip(panels, shown, titles):
        image = axes.imshow(means.reshape(height, width), cmap="gray", interpolation="nearest",
                            vmin=0, vmax=white)
        axes.set_title(title, fontsize=9 if columns <= 5 else 7)
    figure.colorbar(image, ax=panels, shrink=min(0.85, 2.5 / rows), aspect=14,
                    label="Share of the counts" if result.is_multinomial else "Mean state")
    if count < len(titles):
        figure.suptitle(f"The first {count} of {len(titles)}")
    return figure


def _label_titles(result: Result) -> list[str]:
    return ["Label " * name.isdigit() + label(name, 14) for name in result.read("label_name")]


def component_images(result: Result) -> Optional[Figure]:
    """Each component's mean state at each pixel, under the known label that it matches."""
    if "image_shape" not in result.attrs:
        return None
    roomy = len(result.alpha) <= 20
    titles = [f"{label(name, 14)} ({share:.1%})"
              for name, share in zip(result._class_titles() if roomy else result.class_names, result.alpha)]
    if roomy and "matched_component" in result:
        matched = dict(zip(result.read("matched_component"), _label_titles(result)))
        titles = [f"{matched.get(k, '')}\n{title}" for k, title in enumerate(titles)]
    return _image_grid(result, "mu", titles)


def class_averages(result: Result) -> Optional[Figure]:
    """The mean image of each known label: the paper's ideal components."""
    if "image_shape" not in result.attrs or "label_mu" not in result:
        return None
    return _image_grid(result, "label_mu", _label_titles(result))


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
    if "image_shape" in result.attrs or result.is_multinomial or not result.n_items:
        return None
    pi, n_states = result.pi, result.read("n_states")[:result.n_items]
    rows = _profile_rows(pi, result._overall_alpha(), n_states)
    features, states = result._feature_labels(), result["state_name"]
    names = [f"{label(features[d], 44)} = {label(states[d, i], 22)}" for d, i in rows]
    figure, axes = heat_map(result, np.array([pi[:, d, i] for d, i in rows]), names, ("", "Probability"))
    for row in range(1, len(rows)):
        if rows[row][0] != rows[row - 1][0]:
            axes.axhline(row - 0.5, color="white", linewidth=3)
    shown = len({d for d, _ in rows})
    if shown < np.count_nonzero(n_states):
        figure.suptitle(f"The {shown} of {len(n_states):,} features that differ most", fontsize=11)
    return figure
