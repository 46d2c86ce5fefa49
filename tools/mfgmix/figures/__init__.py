"""One function for each figure.

Each takes a Result and returns a matplotlib Figure, or None if the result has nothing for it.
`odds_ratios`, `class_probabilities` and `outcomes` also take a Relation. Neither pyplot nor a display
is needed.
"""
from ._fit import bivariate_residuals, certainty, class_sizes, h_histogram, numeric_residuals
from ._flows import flows
from ._model import class_averages, component_images, item_profiles
from ._profile import continuous_profiles, count_rates, distinctive_features, item_lines
from ._search import convergence, criteria, start_spread
from ._structure import class_probabilities, odds_ratios, outcomes

__all__ = ["bivariate_residuals", "certainty", "class_averages", "class_probabilities", "class_sizes",
           "component_images", "continuous_profiles", "convergence", "count_rates", "criteria",
           "distinctive_features", "flows", "h_histogram", "item_lines", "item_profiles", "numeric_residuals",
           "odds_ratios", "outcomes", "start_spread"]
