"""What the program says, which it gives in parts, with its options under their Python names."""
import json
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Optional

PARAMETER_OF = {"components": "n_components", "seed": "random_state", "starts": "n_init",
                "max-iterations": "max_iter", "tolerance": "tol", "weights": "sample_weight",
                "imputations": "n_imputations", "replicates": "n_replicates",
                **{name: name.replace("-", "_") for name in (
                    "epsilon", "family", "effort", "criterion", "weight-kind", "standard-errors", "as-is",
                    "binarize", "checkpoint", "covariates", "outcomes", "groups", "cluster", "strata",
                    "method", "assignment", "feature-type", "continuous", "counts", "variances", "join",
                    "waves", "transitions", "order", "names", "against", "bch-weights")}}
# The program knows these columns only by the names that we gave them.
WITHOUT_VALUE = ("weights", "cluster", "strata")
INPUT_STEM, MODEL_FILE = "mfgmix-rows", "mfgmix-model.h5"


class FitWarning(UserWarning):
    """Something that the program found doubtful in the data or the fit."""


def _option_in_python(option: str, values: Optional[list[str]]) -> str:
    parameter = PARAMETER_OF.get(option)
    if option in ("as-is", "binarize"):
        return f"{parameter}=True"
    if not values or option in WITHOUT_VALUE:
        return parameter or f'options["{option}"]'
    is_list = len(values) > 1 or (option in ("continuous", "counts") and values != ["all"])
    is_number = values[0].replace(".", "", 1).isdigit()
    value = repr(values) if is_list else values[0] if is_number else repr(values[0])
    return f"{parameter}={value}" if parameter else f'options={{"{option}": {value}}}'


def _in_python(part: Mapping[str, Any]) -> str:
    if "option" in part:
        return _option_in_python(part["option"], part.get("values"))
    name = os.path.basename(part["text"])
    if "file" in part and (name.startswith(INPUT_STEM) or name == MODEL_FILE):
        return "the model" if name == MODEL_FILE else "X"
    return "" if part.get("file") == "config" else str(part["text"])


class Message(NamedTuple):
    """`level` is progress, note, warning or error. It is withheld or omitted where the message says why a
    number is not reported, and only the first of those deserves a warning."""

    level: str
    parts: list[dict[str, Any]]

    def text(self, in_python: bool = True, first_number: Optional[int] = None) -> str:
        """With `first_number`, the classes are numbered from there."""
        texts = [f"class {part['class'] + first_number}" if "class" in part and first_number is not None
                 else _in_python(part) if in_python else part["text"] for part in self.parts]
        # Spaces separate the options of a command line, and commas the arguments of a call.
        for i in range(1, len(texts) - 1):
            if in_python and texts[i] == " " and "option" in self.parts[i - 1].keys() & self.parts[i + 1]:
                texts[i] = ", "
        return "".join(texts)


def parse(line: str) -> Optional[Message]:
    """None for a line from a launcher or a library."""
    try:
        return Message(**json.loads(line))
    except (ValueError, TypeError):
        return None


def is_shown(message: Message, verbose: Optional[bool]) -> bool:
    """Whether it is printed as it comes. A result's summary has the routine omissions."""
    return verbose is not False if message.level == "note" else message.level == "omitted" and bool(verbose)


def raise_warnings(messages: Iterable[Message]) -> None:
    """From the first frame outside this package."""
    depth, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        depth, frame = depth + 1, frame.f_back
    for message in messages:
        if message.level in ("warning", "withheld"):
            warnings.warn(message.text(), FitWarning, stacklevel=depth)
