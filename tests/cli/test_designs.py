"""Rows with no answer, weights, survey designs and skip patterns: a number is right or withheld."""
import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from studies import ITEMS, Model, errors, information, jacobian, study, terms_of
from support import draw, fit, read, refused, run, same_bits

SAMPLING = ["--weights", "w", "--weight-kind", "sampling"]
STRATIFIED = ["--strata", "stratum", "--cluster", "psu"]


def fit_study(frame, *words, items=ITEMS, **how):
    frame.to_csv("study.csv", index=False)
    return fit("study.csv", "--columns", ",".join(items), "--effort", 0.02, *words, **how)


def relate(*words, **how):
    run("relate", "-m", "out.h5", "-i", "study.csv", *words, "-o", "related.h5", "--overwrite", **how)
    return read("related.h5")


def stratified(rows=480):
    """Its PSUs are numbered from 0 again in each stratum."""
    frame = study(rows)
    return frame.assign(stratum=frame.site // 4 + 10, psu=frame.site % 4 // (1 + (frame.site < 30)))


def binary(rows, fidelity=.85, seed=0, items=6):
    pi = np.array([[[fidelity, 1 - fidelity]] * items, [[1 - fidelity, fidelity]] * items])
    x, true = draw(rows, [.6, .4], pi, seed)
    return pd.DataFrame(x.astype(float)).add_prefix("q").assign(true=true)


@pytest.mark.parametrize("words", [[], SAMPLING + STRATIFIED, ["--covariates", "age,region"]])
def test_rows_with_no_answer_change_no_statistic_and_stay_in_the_output(words):
    frame = stratified(300)
    silent = frame[:150].assign(age=frame.age + 30, region="south", **dict.fromkeys(ITEMS, np.nan))
    alone = fit_study(frame, "-k", "1:2", *words)
    got = fit_study(pd.concat([silent, frame]), "-k", "1:2", *words, ranks=2)
    for name in ["total_weight", "candidate_bic", "candidate_entropy", "alpha", "alpha_se", "assigned_weight",
                 "classification_error", "bivariate_residual", "coefficient", "slope_centre"]:
        assert got.get(name, 0) == approx(alone.get(name, 0), rel=1e-4, abs=1e-6), name
    assert list(got["assignment"]) == [-1] * 150 + list(alone["assignment"])
    assert got["n_empty_rows"] == 150 and "300 rows (and 150 with no answer)" in got["stdout"]


def test_a_row_of_no_counts_has_no_answer():
    counts = np.random.default_rng(0).poisson(2, (40, 5)) * (np.arange(40) >= 10)[:, None]
    np.save("x.npy", counts)
    got = fit("x.npy", "-k", 1, "--family", "multinomial")
    assert got["bic"] == approx(-2 * got["log_likelihood"] + 4 * np.log(30)) and got["n_empty_rows"] == 10


@pytest.mark.parametrize("weights", ["w", "n"])
def test_weights_of_no_kind_give_estimates_and_nothing_that_depends_on_the_kind(weights):
    frame, words = study(300), ["--weights", weights, "--groups", "region"]
    stated = fit_study(frame, "-k", 2, *words, "--weight-kind", "sampling")
    got = fit_study(frame, "-k", 2, *words)
    for name in "alpha", "pi", "coefficient", "entropy", "free_pi":
        assert got[name] == approx(stated[name], abs=1e-3)
    for name in ["log_likelihood", "bic", "candidate_aic", "integrated", "alpha_se", "pi_se",
                 "coefficient_se", "invariance_p", "equal_shares_statistic", "free_log_likelihood"]:
        assert np.isnan(got[name]).all() and not np.isnan(stated[name]).all(), name
    assert np.isnan(got["bivariate_residual"][0, 1])
    assert "--weight-kind sampling" in got["stdout"] and "nan" not in got["stdout"]
    assert np.isnan(fit_study(frame, "-k", 2, "--weights", weights)["g2"])
    source = ["-i", "study.csv", "-o", "none.h5"]
    of_fit = ["fit", *source, "--columns", "q0:q5", "--weights", weights]
    for line in [[*of_fit, "-k", "1:2"], [*of_fit, "-k", 2, "--epsilon", "auto"],
                 ["bootstrap", "-m", "out.h5", *source],
                 ["relate", "-m", "out.h5", *source, "--outcomes", "vote"]]:
        refused(*line, saying=["--weight-kind sampling", "--weight-kind frequency"], ranks=2)


def design_products(scores, weight, stratum, psu):
    totals = pd.DataFrame(weight[:, None] * scores).groupby([stratum.to_numpy(), psu.to_numpy()]).sum()
    return sum(len(own) * np.cov(own.T) for _, own in totals.groupby(level=0))


@pytest.mark.parametrize("clustered", [True, False])
def test_errors_follow_strata_and_the_clusters_nested_in_them(clustered):
    frame = stratified()
    got = fit_study(frame, "-k", 2, "--covariates", "age,region", *SAMPLING,
                    *STRATIFIED[:4 if clustered else 2], "--tolerance", 1e-9, ranks=3)
    psu = frame.psu if clustered else frame.index.to_series()
    m, weight = Model(frame, got["coefficient"], got["pi"], terms_of(frame)), frame.w.to_numpy()
    bread = np.linalg.inv(information(m.each, m.at, weight))
    covariance = bread @ design_products(jacobian(m.each, m.at), weight, frame.stratum, psu) @ bread
    assert got["pi_se"] == approx(errors(m.pi, m.at, covariance), rel=3e-4)
    assert got["coefficient_se"][:, 1:] == approx(errors(m.coefficient, m.at, covariance), rel=3e-4)
    df = len(set(zip(frame.stratum, psu))) - 15
    assert got["design_df"] == df and list(got["wald_df2"]) == [df, df - 1]


def test_several_columns_name_a_cluster():
    frame = study(300).assign(town=lambda f: f.site // 6, street=lambda f: f.site % 6)
    one, two = (fit_study(frame, "-k", 2, "--cluster", names) for names in ("site", "town,street"))
    assert one["n_clusters"] == two["n_clusters"] == frame.site.nunique() and same_bits(one, two, ["pi_se"])


@pytest.mark.parametrize("change, words, saying", [
    ({}, ["--cluster", "psu"], "only 4 clusters"),
    ({"stratum": lambda f: f.stratum % 2}, STRATIFIED, "leave 6 degrees of freedom"),
    ({"psu": lambda f: f.psu * (f.stratum != 12)}, STRATIFIED, "stratum=12 has only one cluster")])
def test_too_few_clusters_give_no_errors(change, words, saying):
    frame = stratified(300).assign(**change)
    got = fit_study(frame, "-k", 2, "--groups", "region", *words)
    for name in "alpha_se", "pi_se", "coefficient_se", "invariance_p", "equal_shares_p":
        assert np.isnan(got[name]).all(), name
    assert saying in got["stdout"]
    fit_study(frame, "-k", 2, *words)
    assert np.isnan(relate("--outcomes", "income")["outcome_mean_se"]).all()
    refused("bootstrap", "-m", "out.h5", "-i", "study.csv", "-o", "b.h5", saying=saying)


def test_a_group_that_lies_in_two_clusters_has_no_errors_or_tests():
    frame = study(600).assign(site=lambda f: f.site % 20, arm=lambda f: np.where(f.site < 2, "b", "a"))
    got = fit_study(frame, "-k", 2, "--groups", "arm", "--cluster", "site")
    for errors_by_group in got["group_alpha_se"][:, 0], got["coefficient_se"][:, 1]:
        assert list(np.isnan(errors_by_group)) == [False, True]
    assert np.isnan([got["equal_shares_p"], *got["wald_p"]]).all() and "too few clusters" in got["stdout"]


def test_likelihood_ratios_of_groups_are_scaled_for_the_design():
    frame = stratified(1500).assign(region=lambda f: np.array(["east", "north", "west"])[f.site // 2 % 3])
    got = fit_study(frame, "-k", 2, "--groups", "region", *SAMPLING, *STRATIFIED, "--tolerance", 1e-9)
    weight = frame.w.to_numpy() / frame.w.mean()

    def sandwich_parts(m, weight):
        return (np.linalg.inv(information(m.each, m.at, weight)),
                design_products(jacobian(m.each, m.at), weight, frame.stratum, frame.psu))

    bread, middle = sandwich_parts(Model(frame, got["coefficient"], got["pi"], terms_of(frame)[:, [0, 2, 3]]),
                                   weight)

    def kept(weight):
        return 1 - design_products(np.ones((1500, 1)), weight / weight.sum(), frame.stratum, frame.psu)

    traces = -np.trace(bread @ middle)
    for g, name in enumerate(got["group_name"]):
        own = weight * (frame.region == name).to_numpy()
        parts = sandwich_parts(Model.plain(frame, got["free_alpha"][g], got["free_pi"][g]), own)
        traces += np.trace(np.matmul(*parts)) * kept(weight) / kept(own)
    scaling = traces / 48
    ratio = 2 * (got["free_log_likelihood"].sum() - got["log_likelihood"])
    assert got["invariance_scaling"] == approx(scaling, rel=1e-3)
    assert got["invariance_statistic"] == approx(ratio / scaling, rel=1e-3)
    assert got["invariance_p"] == approx(stats.f.sf(ratio / scaling / 48, 48, 48 * got["design_df"]), rel=.01)
    effects = np.linalg.solve(bread[1:3, 1:3], (bread @ middle @ bread)[1:3, 1:3])
    assert got["equal_shares_scaling"] == approx(np.trace(effects) / 2, rel=1e-3)


@pytest.mark.parametrize("asked, df", [(4, 8), (2, 2)])
def test_degrees_of_freedom_count_what_a_group_can_identify(asked, df):
    """A table of two binary items has 3 parameters, of which the invariant model has a share."""
    frame = binary(800).assign(wave=np.arange(800) % 2)
    frame.loc[frame.wave == 1, ITEMS[asked:]] = np.nan
    got = fit_study(frame, "-k", 2, "--groups", "wave")
    assert (got["invariance_df"], got["equal_shares_df"]) == (df, 1)
    assert got["invariance_p"] == approx(stats.chi2.sf(got["invariance_statistic"], df))
    assert list(np.isfinite(got["free_pi_se"][1, 0, :, 0])) == [2 < asked > d for d in range(6)]


def test_tests_of_the_table_and_of_k_are_withheld_where_they_do_not_hold():
    frame = binary(600, items=4).assign(w=1 + np.arange(600) % 3, site=np.arange(600) % 30)
    got = fit_study(frame, "-k", "1:2", items=ITEMS[:4])
    assert got["g2_p"] == approx(stats.chi2.sf(got["g2"], 6)) and np.isfinite(got["candidate_vlmr_p"][1])
    for words in SAMPLING, ["--cluster", "site"]:
        got = fit_study(frame, "-k", "1:2", *words, items=ITEMS[:4])
        assert np.isnan([got["g2_p"], *got["candidate_chi2_p"], *got["candidate_vlmr_p"]]).all()
        assert "VLMR" in got["withheld"] and "G2" in got["stdout"].split("Withheld")[1]
    frame.loc[:20, "q0"] = np.nan
    assert np.isnan(fit_study(frame, "-k", 2, items=ITEMS[:4])["g2_p"])


def test_held_out_rows_are_whole_clusters():
    """Each cluster repeats one row, so a split within clusters would reward learning them by heart."""
    people = pd.DataFrame(np.random.default_rng(0).integers(2, size=(20, 6)), columns=ITEMS)
    frame = people.loc[np.repeat(people.index, 20)].reset_index(names="site")
    by_row, by_cluster = (fit_study(frame, "-k", "1:4", "--criterion", "heldout", *words)
                          for words in ([], ["--cluster", "site"]))
    assert by_row["candidate_heldout"].argmax() == 3 and by_cluster["candidate_heldout"].argmax() == 0
    again = fit_study(frame[::-1], "-k", "1:4", "--criterion", "heldout", "--cluster", "site",
                      "--rank-groups", 2, ranks=2)
    assert same_bits(by_cluster, again, ["candidate_heldout"])


def population(*forms):
    """The exact counts of two classes. A form is a value of x, its joint shares with the classes, and
    a rule that says which answers are kept."""
    rows = []
    for (x, shares, keep), answers in itertools.product(forms, itertools.product([0, 1], repeat=6)):
        chance = np.prod(np.where(answers, [[.25], [.75]], [[.75], [.25]]), axis=1) @ shares
        rows.append([*np.where(keep(answers), answers, np.nan), x, 1e4 * chance])
    return pd.DataFrame(rows, columns=[*ITEMS, "x", "n"])


def fit_population(frame):
    return fit_study(frame, "-k", 2, "--weights", "n", "--weight-kind", "frequency", "--tolerance", 1e-9)


def test_bivariate_residuals_of_a_true_model_vanish_under_a_skip_pattern():
    got = fit_population(population((0, [.6, .4], lambda a: [True] * 4 + [a[1] or a[2], a[0]])))
    residual = got["bivariate_residual"]
    assert np.isnan(residual[0, 5]) and np.isnan(residual).sum() == 2 and np.nanmax(residual) < 1e-6


def test_stepwise_estimates_hold_where_a_column_decides_who_is_asked_what():
    frame = population((0, [.35, .15], lambda a: True), (1, [.35, .15], lambda a: np.arange(6) < 2))
    frame = pd.concat([frame.assign(y=10 * frame.x + noise) for noise in np.linspace(-3, 3, 13) ** 3 / 9])
    fit_population(frame)
    assert relate("--covariates", "x")["coefficient"][1, 1] == approx(0, abs=1e-5)
    got = relate("--outcomes", "x,y", ranks=2)
    assert got["method"] == "binned" and got["outcome_mean"] == approx(np.array([[.5, .5], [5, 5]]), abs=1e-4)
    assert same_bits(got, relate("--outcomes", "x,y"), ["outcome_mean", "outcome_mean_se"])
    refused("relate", "-m", "out.h5", "-i", "study.csv", "--outcomes", "x", "--method", "bch", "-o", "r.h5",
            saying=["'x' decides who lacks", "--method binned", "--as-is"])
    assert abs(relate("--outcomes", "x", "--method", "bch", "--as-is")["outcome_mean"][0, 1] - .5) > .02


def test_binned_means_are_the_classes_own_when_those_are_plain_to_see():
    frame = binary(400, .99).assign(y=lambda f: np.random.default_rng(1).lognormal(f.true))
    fit_study(frame, "-k", 2)
    got, by_class = relate("--outcomes", "y", "--method", "binned"), frame.groupby("true").y
    assert got["outcome_mean"][0] == approx(by_class.mean().to_numpy(), rel=1e-3)
    assert got["outcome_mean_se"][0] == approx(by_class.sem().to_numpy(), rel=.05)


@pytest.mark.parametrize("fidelity, poor", [(.62, True), (.85, False)])
def test_relate_says_when_classes_are_too_poorly_separated(fidelity, poor):
    fit_study(binary(1000, fidelity), "-k", 2)
    assert ("too poorly separated" in relate("--outcomes", "true")["warnings"]) == poor


@pytest.mark.parametrize("option", ["--covariates", "--groups"])
def test_sparse_rows_fit_with_covariates_and_groups(option):
    rng = np.random.default_rng(0)
    second = np.arange(120) % 2
    x = np.where(rng.random(120) < .8, second, 1 - second)
    cells = rng.random((120, 1100)) < np.where(np.arange(1100) // 50 == second[:, None], .5, .005)
    pd.DataFrame(cells.astype(int)).add_prefix("q").assign(x=x).to_csv("x.csv", index=False)
    got = fit("x.csv", "-k", 2, option, "x", "--effort", 0.01, ranks=2)
    (a, b), (c, d) = pd.crosstab(x, second).to_numpy()
    assert abs(got["coefficient"][1, 1]) == approx(np.log(a * d / (b * c)), rel=1e-3)


def test_many_small_groups_get_no_p_value_for_invariance():
    got = fit_study(binary(600, .75).assign(site=np.arange(600) % 15), "-k", 2, "--groups", "site")
    assert np.isnan(got["invariance_p"]) and "too few people" in got["withheld"]
    assert got["equal_shares_p"] == approx(stats.chi2.sf(got["equal_shares_statistic"], 14))
