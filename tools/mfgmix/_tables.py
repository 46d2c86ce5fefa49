"""The tables that papers print, for the summary and the report. Each is None where it does not apply."""
import math
from typing import Any, Optional

import numpy as np

from ._estimates import Estimates
from ._file import Array
from ._fitted import Fitted
from ._summary import ABSENT, Table

MOST_NARROW_FEATURES = 60
MOST_SUMMARY_CELLS, MOST_TABLE_CELLS = 1500, 6000
MOST_MATRIX_COMPONENTS = 12
MOST_WAVES = 24
BOUNDARY = " (b) marks an estimate on the boundary, which has none."

STATISTICS = [("log_likelihood", "Log-likelihood", ",.2f"), ("n_parameters", "Parameters", ",.0f"),
              ("bic", "BIC", ",.1f"), ("aic", "AIC", ",.1f"), ("entropy", "Relative entropy", ".3f"),
              ("epsilon", "Entropy weight, ε", "g"), ("spatial", "Spatial coupling", "g"),
              ("ordinal", "Ordinal coupling", "g"), ("nmi", "NMI with labels", ".3f"),
              ("ari", "ARI with labels", ".3f")]
CANDIDATE_COLUMNS = [("components", "K", "d"), ("epsilon", "ε", "g"), ("spatial", "Spatial", "g"),
                     ("ordinal", "Ordinal", "g"), ("log_likelihood", "Log-likelihood", ",.2f"),
                     ("n_parameters", "Parameters", ",d"), ("bic", "BIC", ",.1f"), ("aic", "AIC", ",.1f"),
                     ("sabic", "SABIC", ",.1f"), ("integrated", "Integrated", ",.1f"),
                     ("entropy", "Entropy", ".3f"),
                     ("smallest_share", "Smallest", ".1%"), ("vlmr_p", "VLMR p", "p"),
                     ("lmr_p", "LMR p", "p"), ("heldout", "Held-out", ".4f")]
ERRORS = {"observed": "the observed information", "opg": "the outer product of the scores",
          "sandwich": "the sandwich", "bootstrap": "the bootstrap"}
METHODS = {"ml": "three-step maximum likelihood", "bch": "the three-step BCH method",
           "two-step": "the two-step method", "binned": "the binned two-step method"}
CRITERIA = {"heldout": "held-out log-likelihood", "integrated": "the integrated criterion"}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{('es' if noun.endswith('s') else 's') * int(number != 1)}"


def _number(value: Any, style: str) -> str:
    """Besides Python's styles, p is a p-value, and v a value of any size."""
    if math.isnan(value):
        return ABSENT
    if style == "p":
        return "<0.001" if value < 0.001 else f"{value:.3f}"
    if style == "v":
        size = abs(value) or 1
        style = ".3f" if 0.003 <= size < 1000 else ",.0f" if 1 < size < 1e7 else ".3g"
    return format(value, style)


def _with_error(value: float, error: float, style: str = ".3f") -> str:
    return _number(value, style) + ("" if math.isnan(error) else f" ({_number(error, style)})")


def _interval(lower: float, upper: float) -> str:
    return ABSENT if np.isnan([lower, upper]).all() else f"{_number(lower, 'v')} to {_number(upper, 'v')}"


def _source_of_errors(file: Estimates) -> str:
    kind = ERRORS.get(str(file.attrs.get("standard_errors")))
    df = f" The design has {counted(file.design_df, 'degree')} of freedom." if file.design_df else ""
    return f"Standard errors{', from ' + kind + ',' if kind else ''} are in brackets.{df}"


def _probability(value: float, error: float) -> str:
    """The program gives an error of 0 to a probability that it holds at 0 or 1."""
    return f"{value:.3f} (b)" if error == 0 else _with_error(value, error)


def _rows(table: Any, *names: str) -> Any:
    return zip(*(table[name] for name in names))


def finding(result: Fitted) -> str:
    attrs, sizes = result.attrs, result.read("candidate_components")
    rows = counted(result.n_samples - attrs.get("n_empty_rows", 0), "row")
    if result.waves:
        people = "1 person" if attrs["n_people"] == 1 else f"{attrs['n_people']:,} people"
        rows += f" ({people} at {len(result.waves):,} waves)"
    text = (f"The fit describes {rows} of "
            f"{'counts over ' * result.is_multinomial}{counted(len(result._all_names()), 'feature')} "
            f"with {counted(len(result.alpha), 'class')}")
    by = CRITERIA.get(attrs["criterion"], attrs["criterion"].upper())
    is_chosen = result.candidate == attrs["chosen_candidate"]
    if is_chosen and sizes.min() < sizes.max() and attrs.get("search") != "none":
        text += f", chosen by {by} from {sizes.min()} to {sizes.max()}"
    if result.covariates:
        text += f", whose weights {'and transitions ' * bool(result.waves)}depend on "
        text += ", ".join(result.covariates)
    text += ". It converged." if attrs["converged"] else ". It did not converge."
    if result.waves:
        text += " A class's share is that at the first wave, unless a wave is named."
    if result._joins():
        sets = ", ".join("+".join(items) for items in result._joins())
        text += f" Joined items may be associated within a class: {sets}."
    starts = len(result["start_log_likelihood"]) if is_chosen else 0
    if starts > 1:
        text += f" Of {starts:,} starts, {attrs['starts_at_best']:,} reached this optimum."
    if "p_value" in attrs:
        text += (f" Against {counted(attrs['against_components'], 'class')}, the bootstrap likelihood ratio "
                 f"test has p = {attrs['p_value']:.3f}, from {attrs['replicates']:,} replicates.")
    if "accuracy" in attrs:
        text += f" The classes match the known labels for {attrs['accuracy']:.1%} of the data."
    if "weight_kind" in attrs and attrs["weight_kind"] in ("frequency", "sampling"):
        text += f" The {'people' if result.waves else 'rows'} have {attrs['weight_kind']} weights."
    if not is_chosen:
        text += (f" This is a stored candidate: {by} chose {sizes[attrs['chosen_candidate']]} classes. "
                 "Only that model has standard errors and assignments, and any warnings are those of the "
                 "whole run.")
    return text


def _method(relation: Estimates) -> str:
    method = str(relation.attrs.get("method"))
    how = f", with {relation.attrs.get('assignment')} assignment" if method in ("ml", "bch") else ""
    return METHODS.get(method, method) + how


def relation_finding(relation: Estimates) -> str:
    what = "covariates" if relation.covariates else "outcomes"
    return f"The classes, held fixed, are related to {what} by {_method(relation)}."


def statistics(result: Fitted) -> Table:
    attrs = result.attrs
    rows = [[title, _number(attrs[name], style)] for name, title, style in STATISTICS
            if math.isfinite(attrs.get(name, math.nan)) and (style != "g" or attrs[name])]
    if result.n_items <= 100:
        for name, title in (("g2", "G²"), ("chi2", "Pearson χ²")):
            p = attrs.get(name + "_p", math.nan)
            if math.isfinite(attrs.get(name, math.nan)):
                rows.append([title, _number(attrs[name], ",.2f" if attrs[name] < 1e7 else ".3g")])
            if math.isfinite(p):
                rows.append([f"p of {title}", _number(p, "p")])
        if math.isfinite(attrs.get("df", math.nan)):
            rows.append(["Degrees of freedom", format(attrs["df"], ",.0f" if attrs["df"] < 1e9 else ".3g")])
    return Table("Fit", [], rows, names=1)


def candidates(result: Fitted, fewest: int = 2) -> Optional[Table]:
    found = result.candidates()
    if len(found["components"]) < fewest:
        return None
    shown = [(name, title, style) for name, title, style in CANDIDATE_COLUMNS
             if name in found and not np.isnan(found[name]).all() and (style != "g" or found[name].any())
             and (name != "integrated" or result.attrs["criterion"] == name)]
    marks = {i: "collapsed" for i in range(len(found["components"])) if result._collapsed(i)}
    marks.update({result.candidate: "shown", int(result.attrs["chosen_candidate"]):
                  "selected" if result.attrs.get("search") == "none" else "chosen"})
    rows = [[*(_number(found[name][i], style) for name, _, style in shown),
             marks.get(i, "" if whole else "trial")] for i, whole in enumerate(found["all_rows"])]
    notes = {"sabic": "BIC and AIC are the Bayesian and Akaike information criteria, and SABIC is BIC "
                      "adjusted for the sample size.",
             "smallest_share": "Smallest is the share of the smallest class.",
             "vlmr_p": "VLMR is the Vuong-Lo-Mendell-Rubin test against one class fewer, and LMR its "
                       "adjusted form.", "heldout": "A trial saw only the training rows."}
    return Table("Fit by number of classes", [title for _, title, _ in shown] + [""], rows,
                 note=" ".join(notes[name] for name, _, _ in shown if name in notes))


def classes(result: Fitted) -> Table:
    alpha, errors = result._with_errors("alpha", "")
    head = ["Class", "Share at the first wave" if result.waves else "Share"]
    note = _source_of_errors(result) * (result.errors("alpha") is not None)
    rows = [[name, _with_error(*pair)] for name, *pair in zip(result.class_names, alpha, errors)]
    if "average_posterior" in result:
        head += ["Average posterior", "Misclassified"]
        for row, own, right in zip(rows, np.diag(result.read("average_posterior")),
                                   np.diag(result.read("classification_error"))):
            row += [_number(own, ".3f"), _number(1 - right, ".1%")]
        note += (" The average posterior is that of the rows assigned to the class. Misclassified is the "
                 "share of its true members that are assigned elsewhere.")
    return Table("Classes", head, rows, 1, note.strip())


def average_posteriors(result: Fitted) -> Optional[Table]:
    if "average_posterior" not in result or len(result.alpha) > MOST_MATRIX_COMPONENTS:
        return None
    rows = [[title, *(_number(p, ".3f") for p in row)]
            for title, row in zip(result._class_titles(), result.read("average_posterior"))]
    return Table("Average posteriors", ["Assigned to", *result._class_titles()], rows, 1,
                 "Each row averages the posterior probabilities of the rows assigned to one class.")


def is_wide(result: Fitted) -> bool:
    return result.is_multinomial or result.n_items > MOST_NARROW_FEATURES


def items(result: Fitted, most_cells: int = MOST_TABLE_CELLS, joint: bool = False) -> Optional[Table]:
    components = len(result.alpha)
    if not result.n_items or not 0 < len(result._categories(joint)[0]) * components <= most_cells:
        return None
    pi, errors = (result._by_category(values, joint).T for values in result._with_errors("pi", ""))
    titles, states = result._feature_labels(), result.read("state_name")
    names = 1 if result.is_multinomial else 2
    rows = [["" if i else titles[d], states[d, i]][:names]
            + list(map(_probability, pi[c], errors[c]))
            for c, (d, i) in enumerate(zip(*result._categories(joint)))]
    note = _source_of_errors(result) if result.errors("pi") is not None else ""
    note += BOUNDARY * bool((errors == 0).any())
    return Table("Joint probabilities" if joint else "Item probabilities",
                 [*(["Item", "Answer"] if names == 2 else ["Feature"]), *result._class_titles()], rows, names,
                 note)


def moments(result: Fitted) -> Optional[Table]:
    """Means, SDs and rates, each to about a hundredth of its feature's overall SD or rate."""
    components, rows = len(result.alpha), []
    if not 0 < (len(result._all_names()) - result.n_items) * components <= MOST_SUMMARY_CELLS:
        return None
    for name, kind in (("mean", "continuous"), ("rate", "count")):
        if name not in result:
            continue
        values, errors = result._with_errors(name, "")
        for d, (title, scale) in enumerate(zip(result._feature_labels(kind), result.read(kind + "_scale"))):
            style = f",.{max(0, 2 - math.floor(math.log10(scale)))}f"
            rows.append([title, name.title(), *(f"{value:{style}} (b)" if se == 0 else _with_error(
                value, se, style) for value, se in zip(values[:, d], errors[:, d]))])
            if name == "mean":
                rows.append(["", "SD", *(_number(math.sqrt(v), style) for v in result["variance"][:, d])])
    found = [se for se in map(result.errors, ("mean", "rate")) if se is not None]
    note = _source_of_errors(result) * bool(found) + BOUNDARY * any(0 in se for se in found)
    note += " The classes share each SD." * (result.attrs.get("variances") == "equal")
    return Table("Numeric features", ["Feature", "", *result._class_titles()], rows, 2, note.strip())


def distinctive_names(result: Fitted, found: Any) -> Array:
    """Names for the rows of distinctive_features. Where features are present or absent, one that is
    present goes by its name alone."""
    names = [label or name for name, label in zip(found["feature"], found.get("label", found["feature"]))]
    if not result.is_multinomial:
        plain = "1" if result.read("n_states")[:result.n_items].max() <= 2 else None
        names = [name if state == plain else f"{name} = {state}"
                 for name, state in zip(names, found["state"])]
    return np.array(names, object)


def distinctive(result: Fitted) -> Optional[Table]:
    if len(result.alpha) < 2 or "image_shape" in result.attrs or not result.n_items:
        return None
    found = result.distinctive_features()
    names, component = distinctive_names(result, found), np.asarray(found["component"], str)
    rows = [[f"{name} ({share:.1%})", ", ".join(names[component == name])]
            for name, share in zip(result.class_names, result.alpha)]
    return Table("Distinctive features", ["Class", "Most in excess of the whole"], rows, 2)


def profiles(result: Fitted) -> Optional[Table]:
    """Every probability of a small model, and the distinctive features of a large one."""
    return (None if is_wide(result) else items(result, MOST_SUMMARY_CELLS)) or distinctive(result)


def _spaced(count: int, noun: str) -> tuple[Array, str]:
    """The waves or steps to show, and a note if they are not all."""
    if count <= MOST_WAVES:
        return np.arange(count), ""
    return np.linspace(0, count - 1, MOST_WAVES).round().astype(int), (
        f"These are {MOST_WAVES} of the {count:,} {noun}, evenly spaced. ")


def wave_shares(result: Fitted) -> Optional[Table]:
    if "wave_alpha" not in result or len(result.alpha) < 2:
        return None
    (shares, errors), waves = result._with_errors("wave_alpha", ""), result.waves
    shown, note = _spaced(len(waves), "waves")
    note += _source_of_errors(result) * (result.errors("wave_alpha") is not None)
    return Table("Shares by wave", ["Wave", *result._class_titles()],
                 [[waves[t], *map(_with_error, shares[t], errors[t])] for t in shown], 1, note.strip())


def transitions(result: Fitted) -> Optional[Table]:
    components, waves = len(result.alpha), result.waves
    if "transition" not in result or not 1 < components ** 2 <= MOST_SUMMARY_CELLS:
        return None
    values, errors = (v.reshape(-1, components, components) for v in result._with_errors("transition", ""))
    shown, note = _spaced(len(values), "steps")
    names = 2 if result.attrs["transitions"] == "wave" else 1
    rows = [["" if k else f"{waves[t]} to {waves[t + 1]}", result._class_titles()[k]][-names:]
            + list(map(_probability, values[t, k], errors[t, k])) for t in shown for k in range(components)]
    note += "Each is the mean over people. " * bool(result.covariates)
    note += _source_of_errors(result) * (result.errors("transition") is not None)
    return Table("Transitions", [*["Waves", "From"][-names:], *(f"To {name}" for name in result.class_names)],
                 rows,
                 names, (note + BOUNDARY * bool((errors[shown] == 0).any())).strip())


def _ratio_table(file: Estimates, name: str, title: str, first: str, labels: Any, found: Any) -> Table:
    titles = dict(zip(file.read("term_name"), file._term_titles()))
    rows = [[label * (titles[term] == "Intercept"), titles[term], _with_error(value, se, "v"),
             _number(ratio, "v"),
             ABSENT if math.isnan(se) else _interval(low, high), _number(p, "p")]
            for label, (term, value, se, p, ratio, low, high) in zip(labels, _rows(
                found, "term", "coefficient", "se", "p", "odds_ratio", "lower", "upper"))]
    references = dict.fromkeys(f"{level} for {file._covariate_titles()[column]}" for column, level in
                               zip(file.read("slope_column"), file.read("slope_reference")) if level)
    note = f"Levels are compared with {'; '.join(references)}. " * bool(references)
    head = [first, "Term", "Coefficient", "Odds ratio", "95% interval", "p"]
    if file.errors(name) is None:
        return Table(title, head[:4], [row[:4] for row in rows], 2, note.strip())
    return Table(title, head, rows, 2, note + _source_of_errors(file))


def odds_ratios(file: Estimates) -> Optional[Table]:
    if "coefficient" not in file or file["coefficient"].shape[1] < 2:
        return None
    found = file.coefficients()
    return _ratio_table(file, "coefficient", "Covariates" + " at the first wave" * bool(file.waves),
                        "Class", [f"{name} against {file.class_names[0]}" for name in found["component"]],
                        found)


def transition_ratios(result: Fitted) -> Optional[Table]:
    if "transition_coefficient" not in result or len(result.alpha) < 2:
        return None
    found = result.transition_coefficients()
    moves = [f"{left} to {entered}" for left, entered in _rows(found, "from", "to")]
    if "to_wave" in found:
        moves = [f"{move} at wave {wave}" for move, wave in zip(moves, found["to_wave"])]
    return _ratio_table(result, "transition_coefficient", "Covariates of the transitions",
                        "Against staying", moves, found)


def outcomes(file: Estimates) -> Optional[Table]:
    if "outcome_mean" not in file:
        return None
    means, errors = file._with_errors("outcome_mean", "")
    rows = [[name, *(_with_error(mean, error, "v") for mean, error in zip(*values))]
            for name, *values in zip(file._outcome_titles(), means, errors)]
    head = ["Outcome", *file._class_titles()]
    note = _source_of_errors(file) * (file.errors("outcome_mean") is not None)
    if "outcome_test" in file and np.isfinite(file.read("wald_p")).any():
        tests = file.read("outcome_test")
        head.append("p")
        note += " Each p is that of the Wald test that the classes do not differ."
        for row, test, is_first in zip(rows, tests, np.diff(tests, prepend=-1)):
            row.append(_number(file["wald_p"][test], "p") if is_first else "")
    if "adjustment_label" in file:
        note = f"Adjusted to the means of {', '.join(dict.fromkeys(file.read('adjustment_label')))}. {note}"
    return Table("Outcomes by class", head, rows, 1, f"Estimated by {_method(file)}. {note}".strip())


def adjustments(file: Estimates) -> Optional[Table]:
    if "outcome_slope" not in file:
        return None
    titles = dict(zip(file.read("outcome_name"), file._outcome_titles()))
    terms = {name: name if name.startswith(label) else label + "".join(name.partition("=")[1:])
             for name, label in zip(file.read("adjustment_name"), file.read("adjustment_label"))}
    rows = [[titles[name], terms[term], _with_error(slope, se, "v"), _interval(low, high), _number(p, "p")]
            for name, term, slope, se, low, high, p in _rows(
                file.adjustments(), "outcome", "term", "slope", "se", "lower", "upper", "p")]
    return Table("Slopes of the adjusted outcomes", ["Outcome", "Term", "Slope", "95% interval", "p"], rows,
                 2, _source_of_errors(file))


def wald_tests(file: Estimates) -> Optional[Table]:
    degrees = ["df", "df2"] if file.design_df else ["df"]
    titles = file._covariate_titles() if file.covariates else {}
    rows = [[titles.get(name, name), _number(statistic, ",.2f"), *(_number(value, ".0f") for value in df),
             _number(p, "p")]
            for name, statistic, p, *df in _rows(file.wald_tests(), "name", "statistic", "p", *degrees)]
    return Table("Wald tests", ["Column", "F" if file.design_df else "Wald χ²", *degrees, "p"], rows, 1,
                 "Each tests that its column is unrelated to the classes"
                 + ", at the first wave and in every transition" * bool(file.waves) + ".") if rows else None


def group_shares(result: Fitted) -> Optional[Table]:
    if "group_alpha" not in result:
        return None
    rows = [[name, *(_with_error(*pair) for pair in zip(*values))]
            for name, *values in zip(result.read("group_name"), *result._with_errors("group_alpha", ""))]
    return Table("Shares by group", [result.attrs["groups"], *result._class_titles()], rows, 1,
                 _source_of_errors(result) * (result.errors("group_alpha") is not None))


def invariance(result: Fitted) -> Optional[Table]:
    columns = [("statistic", "Likelihood ratio", ",.2f"), ("df", "df", ",.0f"), ("p", "p", "p")]
    if any(result.attrs.get(test + "_scaling", 1) != 1 for test in ("invariance", "equal_shares")):
        columns[:1] = [("statistic", "Scaled likelihood ratio", ",.2f"), ("scaling", "Scaling", ".3f")]
    same = "item probabilities" if len(result._all_names()) == result.n_items else "profiles"
    rows = [[title, *(_number(result.attrs[f"{test}_{name}"], style) for name, _, style in columns)]
            for test, title in (("invariance", f"The groups have the same {same}"),
                                ("equal_shares", "The groups have the same shares"))
            if test + "_p" in result.attrs]
    head = ["Hypothesis", *(title for _, title, _ in columns)]
    return Table("Measurement invariance", head, rows, 1) if rows else None


def for_manuscript(file: Fitted) -> dict[str, Table]:
    """Each table that applies, under the name of its file."""
    found = {"odds_ratios": odds_ratios(file), "outcomes": outcomes(file), "adjustments": adjustments(file),
             "wald_tests": wald_tests(file)}
    if "candidate_components" in file:
        found = {"fit": candidates(file, 1), "classes": classes(file),
                 "profiles": items(file) or distinctive(file), "joint_profiles": items(file, joint=True),
                 "numeric_profiles": moments(file), "average_posteriors": average_posteriors(file), **found,
                 "wave_shares": wave_shares(file), "transitions": transitions(file),
                 "transition_odds_ratios": transition_ratios(file), "group_shares": group_shares(file),
                 "invariance": invariance(file)}
    return {name: table for name, table in found.items() if table}
