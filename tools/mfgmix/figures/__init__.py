"""One function for each figure.

Each takes a Result and returns a matplotlib Figure, or None if the result has nothing for it.
Neither pyplot nor a display is needed.
"""
from ._fit import bivariate_residuals, certainty, class_sizes, h_histogram
from ._model import class_averages, component_images, item_profiles
from ._search import convergence, criteria, start_spread

__all__ = ["bivariate_residuals", "certainty", "class_averages", "class_sizes", "component_images",
           "convergence", "criteria", "h_histogram", "item_profiles", "start_spread"]
