"""How the model was found."""
from typing import Any, Optional

import numpy as np
from matplotlib.figure import Figure

from .._file import Array
from .._result import Result
from ._style import BLUE, COLOURS, GREY, MARKERS, ORANGE, new_figure, whole_ticks


def convergence(result: Result) -> Optional[Figure]:
    """The log-likelihood and the residual along the winning run."""
    if "history_residual" not in result:
        return None
    history, residual = result.read("history_log_likelihood"), result.read("history_residual")
    steps = np.arange(1, len(history) + 1)
    figure, (rise, fall) = new_figure(3, columns=2)
    marker = "." if len(steps) <= 60 else ""
    # The first point belongs to the start, and would flatten all the others.
    shown = slice(1 if len(steps) > 2 else 0, None)
    rise.plot(steps[shown], history[shown] / result.attrs["total_weight"], color=BLUE, marker=marker)
    rise.set(xlabel="Iteration", ylabel="Log-likelihood per row")
    fall.semilogy(steps, np.maximum(residual, 1e-16), color=BLUE, marker=marker)
    fall.set(xlabel="Iteration", ylabel="Change in θ")
    for axes in (rise, fall):
        whole_ticks(axes.xaxis, 6)
    return figure


def start_spread(result: Result) -> Optional[Figure]:
    """How far below the best each start ended."""
    values = result.read("start_log_likelihood") if "start_log_likelihood" in result else np.empty(0)
    collapsed = int(np.isnan(values).sum())
    if len(values) - collapsed < 2 or np.isnan(result.attrs["log_likelihood"]):
        return None
    order = np.argsort(-values, kind="stable")[:len(values) - collapsed]
    gap, dropped = values[order[0]] - values[order], result.read("start_fate")[order] == "dropped"
    place = np.arange(1, len(order) + 1)
    figure, (axes,) = new_figure(3.2)
    for chosen, colour, marker, name in ((~dropped, BLUE, "o", "Run to an optimum"),
                                         (dropped, GREY, "x", "Dropped after a short run")):
        if chosen.any():
            axes.plot(place[chosen], gap[chosen], marker, color=colour, label=name,
                      markersize=6 if len(values) <= 60 else 3.5)
    least = 10.0 ** max(-2, int(np.log10(max(gap.max(), 1))) - 4)
    axes.set_yscale("symlog", linthresh=least)
    left_out = f"; in {collapsed:,} more, a variance collapsed" * bool(collapsed)
    axes.set(xlabel="Starts, from best to worst" + left_out, ylabel="Log-likelihood below the best",
             ylim=(max(gap.max() * 3, least * 10), -least / 2))
    whole_ticks(axes.xaxis)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncol=2, frameon=False, borderaxespad=0)
    return figure


def _mark_choice(axes: Any, x: float, y: float) -> None:
    axes.plot(x, y, "o", markersize=15, markerfacecolor="none", markeredgecolor=ORANGE,
              markeredgewidth=2, label="Chosen")
    axes.margins(0.08)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9,
                labelspacing=0.7)


def _plot_information(axes: Any, result: Result, sizes: Array) -> None:
    final, criterion = result.read("candidate_all_rows") > 0, str(result.attrs["criterion"])
    names = ["bic", "aic", "caic", "sabic", "icl"] + ["integrated"] * (criterion == "integrated")
    for index, name in enumerate(names):
        axes.plot(sizes[final], result.read("candidate_" + name)[final], label=name.upper(),
                  color=COLOURS[index], marker=MARKERS[index], markersize=5,
                  linewidth=2.4 if name == criterion else 1)
    axes.set(xlabel="Classes, K", ylabel="Criterion (lower is better)")
    whole_ticks(axes.xaxis)
    chosen = result.attrs["chosen_candidate"]
    _mark_choice(axes, sizes[chosen], result["candidate_" + criterion.replace("heldout", "bic")][chosen])


def _plot_heldout(axes: Any, result: Result, sizes: Array) -> None:
    heldout, epsilons = result.read("candidate_heldout"), result.read("candidate_epsilon")
    # Where couplings were tuned too, each K and epsilon is shown at its best.
    order = np.lexsort((-heldout, epsilons, sizes))
    best = order[np.unique(np.c_[sizes, epsilons][order], axis=0, return_index=True)[1]]
    chosen, choices = result.attrs["chosen_candidate"], np.unique(epsilons)
    axes.set_ylabel("Held-out log-likelihood per row")
    if len(choices) == 1:
        axes.plot(sizes[best], heldout[best], color=BLUE, marker="o")
        axes.set_xlabel("Classes, K")
        whole_ticks(axes.xaxis)
        _mark_choice(axes, sizes[chosen], heldout[chosen])
        return
    nearest = sorted(np.unique(sizes), key=lambda k: abs(int(k - sizes[chosen])))[:6]
    places = np.searchsorted(choices, epsilons)
    for index, size in enumerate(sorted(nearest)):
        own = best[sizes[best] == size]
        axes.plot(places[own], heldout[own], color=COLOURS[index],
                  marker=MARKERS[index], markersize=5, label=f"K = {size}")
    axes.set_xticks(range(len(choices)), [f"{value:g}" for value in choices])
    axes.set_xlabel("Entropy weight, ε")
    _mark_choice(axes, places[chosen], heldout[chosen])


def criteria(result: Result) -> Optional[Figure]:
    """The criteria of each K, and the held-out log-likelihood of each K and epsilon."""
    sizes = result.read("candidate_components")
    if len(sizes) < 2:
        return None
    plots = [_plot_information] * (len(np.unique(sizes)) > 1)
    plots += [_plot_heldout] * ("candidate_heldout" in result)
    figure, panels = new_figure(3.4 * len(plots), rows=len(plots))
    for plot, axes in zip(plots, panels):
        plot(axes, result, sizes)
    return figure
