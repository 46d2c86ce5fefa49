"""What the data do not determine is withheld by every command, and a design is never lost."""
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from support import fit, read, refused, run, same_bits

N = 600
ITEMS = [f"q{d}" for d in range(1, 7)]
DESIGN = ["--weights", "w", "--weight-kind", "sampling", "--strata", "stratum", "--cluster", "psu"]


def people(share=.35, seed=1):
    rng, n = np.random.default_rng(seed), np.arange(N)
    true = rng.random(N) < share
    frame = pd.DataFrame((rng.random((N, 6)) < .12) ^ true[:, None], columns=ITEMS).astype(float)
    return frame.assign(true=true, x=rng.normal(size=N), y=rng.normal(2 * true), g=rng.choice(list("abc"), N),
                        w=rng.uniform(.5, 2, N), stratum=n // 50, psu=n // 25 % 2)


def fitted(frame, *words, components=2, **how):
    frame.to_csv("x.csv", index=False)
    return fit("x.csv", "--columns", "q1:q6", "-k", components, "--effort", 0.01, *words, **how)


def then(command, *words, source="x.csv", **how):
    words += ("--replicates", 60) * (command == "bootstrap")
    done = run(command, "-m", "out.h5", "-i", source, *words, "-o", "next.h5", "--overwrite", **how)
    return {**read("next.h5"), "stdout": done.stdout}


def test_a_small_expected_cell_has_no_test():
    fitted(people(.12).assign(rare=np.where(np.arange(N) % 30, "no", "yes")))
    got = then("relate", "--outcomes", "rare,g")
    assert list(np.isnan(got["wald_p"])) == list(np.isnan(got["pairwise_p"][:, 0, 1])) == [True, False]
    assert "'rare' lacks its Wald test" in got["withheld"]


def test_a_class_that_was_never_asked_costs_only_its_own_mean():
    frame = people()
    fitted(frame.assign(asked=frame.y.mask(frame.true)))
    got = then("relate", "--outcomes", "asked,y", ranks=2)
    assert got["outcome_mean"][0, 0] == approx(0, abs=.15) and 0 < got["outcome_mean_se"][0, 0] < .1
    assert np.isnan([got["outcome_mean"][0, 1], got["outcome_mean_se"][0, 1], got["wald_p"][0]]).all()
    assert got["wald_p"][1] < 1e-6 and "class 1" in got["withheld"]
    for method in ("ml", "two-step", "binned"):
        means = then("relate", "--outcomes", "asked,y", "--method", method)["outcome_mean"]
        assert np.isnan(means[0]).all() and means[1] == approx([0, 2], abs=.2)


def test_the_bootstrap_withholds_a_separated_coefficient():
    frame = people()
    frame.loc[frame.g == "c", ITEMS] = 0
    assert np.isnan(fitted(frame, "--covariates", "g")["coefficient"][2, 1])
    got = then("bootstrap")
    for name in ("", "_se", "_p", "_lower", "_upper"):
        assert list(np.isnan(got["coefficient" + name][:, 1])) == [False, False, True]
    assert "separation" in got["withheld"]


def test_the_bootstrap_withholds_the_error_of_a_level_in_two_clusters():
    frame = people()
    fitted(frame.assign(own=np.where(frame.stratum == 0, "yes", "no")), "--covariates", "own,x", *DESIGN)
    got = then("bootstrap", ranks=2)
    assert list(np.isnan(got["coefficient_se"][:, 1])) == [False, True, False]
    assert np.isnan(got["coefficient_lower"][1, 1]) and "too few clusters" in got["withheld"]


def test_the_bootstrap_gives_no_errors_of_an_unidentified_model():
    people().to_csv("x.csv", index=False)
    fit("x.csv", "--columns", "q1:q3", "-k", 3, "--effort", 0.01)
    got = then("bootstrap")
    assert np.isnan([got["alpha_se"], got["alpha_upper"]]).all() and "not identified" in got["withheld"]


def test_replicates_that_diverge_give_no_error():
    frame = people().assign(site="common")
    frame.loc[:9, ITEMS], frame.loc[:9, "site"] = 0, "rare"
    frame.loc[:1, ITEMS] = 1
    assert np.isfinite(fitted(frame, "--covariates", "site,x")["coefficient_se"]).all()
    got = then("bootstrap")
    assert list(np.isnan(got["coefficient_se"][:, 1])) == [False, True, False]
    assert np.isnan(got["coefficient_lower"][1, 1]) and "some replicates" in got["withheld"]


def test_the_bootstrap_prints_its_stored_intervals_and_tests_by_t():
    fitted(people(), "--covariates", "x", *DESIGN)
    got = then("bootstrap", "--confidence", .8)
    value, error, p, lower, upper = (got["coefficient" + name][1, 1]
                                     for name in ("", "_se", "_p", "_lower", "_upper"))
    assert p == approx(2 * stats.t.sf(abs(value / error), 12))
    for text in (got["stdout"], run("info", "next.h5").stdout):
        line, = re.findall(r"^x .*", text, re.M)
        assert line.split()[3:] == [f"{p:.4f}", f"{np.exp(value):.4f}", f"{np.exp(lower):.4f}", "to",
                                    f"{np.exp(upper):.4f}"]
        assert "80% interval" in text


def test_the_bootstrap_stops_on_other_rows_but_not_on_another_format_or_order():
    frame = people()[ITEMS]
    fitted(frame)
    frame[::-1].to_stata("turned.dta", write_index=False)
    then("bootstrap", source="turned.dta")
    people(seed=2)[ITEMS].to_csv("other.csv", index=False)
    refused("bootstrap", "-m", "out.h5", "-i", "other.csv", "-o", "b.h5", saying=["differ", "--as-is"])


def test_a_converted_file_brings_its_design():
    direct = fitted(people(), *DESIGN)
    run("convert", "-i", "x.csv", "--columns", "q1:q6", *DESIGN, "-o", "x.h5")
    assert then("bootstrap", source="x.h5")["design_df"] == 12
    got = fit("x.h5", "-k", 2, "--effort", 0.01)
    assert (got["n_strata"], got["n_clusters"]) == (12, 24) and got["pi_se"] == approx(direct["pi_se"])


@pytest.mark.parametrize("option", ["--groups", "--covariates"])
def test_levels_are_compared_only_where_items_link_them(option):
    frame = people()
    frame.loc[frame.g != "c", ITEMS[3:]] = frame.loc[frame.g == "c", ITEMS[:3]] = np.nan
    got = fitted(frame, option, "g", "--as-is", ranks=2)
    refused("fit", "-i", "x.csv", "--columns", "q1:q6", "-k", "1:2", option, "g", "-o", "no.h5", ranks=2,
            saying=["no items in common link g=c with g=a", "--as-is"])
    for found in (got, then("bootstrap")):
        assert list(np.isnan(found["coefficient"][:, 1])) == [False, False, True]
        assert np.isnan(found["coefficient_se"][2, 1]) and "no items in common" in found["withheld"]
    assert np.isnan(got["wald_p"]).all()
    if option == "--groups":
        assert list(np.isnan(got["group_alpha"][:, 0])) == [False, False, True]
        assert np.isnan(got["equal_shares_p"])
    frame.loc[frame.g == "b", ITEMS[3:]] = people()[ITEMS[3:]]
    assert np.isfinite(fitted(frame, option, "g")["wald_p"]).all()


def test_a_cluster_without_weight_stays_in_its_stratum():
    frame = people()
    gone = (frame.stratum == 3) & (frame.psu == 1)
    frame.loc[gone, "w"] = 0
    got = fitted(frame, *DESIGN, "-k", 1, ranks=2)
    residual = frame.w * (frame.q1 - np.average(frame.q1, weights=frame.w)) / frame.w.sum()
    variance = 2 * residual.groupby([frame.stratum, frame.psu]).sum().groupby("stratum").var().sum()
    assert got["pi_se"][0, 0, 1] == approx(np.sqrt(variance)) and got["design_df"] == 11
    assert same_bits(got, fitted(frame, *DESIGN, "-k", 1), ["pi_se"])
    frame.loc[gone, "w"], frame.loc[gone, ITEMS] = 1, np.nan
    assert fitted(frame, *DESIGN, "-k", 1)["pi_se"] == approx(got["pi_se"])
    assert np.isfinite(then("bootstrap")["pi_se"]).all()
    frame = people()
    assert fitted(frame.assign(x=frame.x.mask(gone)), *DESIGN, "--covariates", "x")["wald_df2"] == 11


def separated(features=6, counts=False):
    """Two clear classes, of which the smaller never occurs at level c."""
    rng, g = np.random.default_rng(2), np.array(list("abc"))[np.arange(N) % 3]
    true = (rng.random(N) < .4) & (g != "c")
    rate = np.where(true[:, None] == np.arange(features) % 2, .02, .9 if features < 100 else .06)
    x = rng.poisson(3 * rate) if counts else (rng.random(rate.shape) < rate).astype(int)
    pd.DataFrame(x).add_prefix("q").assign(g=g, age=rng.normal(size=N)).to_csv("x.csv", index=False)
    return ["x.csv", "--covariates", "g,age", "-k", 2, "--effort", 0.01, "--as-is"]


@pytest.mark.parametrize("features, options", [
    (12, ["--standard-errors", "none"]), (12, ["--epsilon", 0.01]), (12, ["--family", "multinomial"]),
    (2100, [])])
def test_separation_is_found_without_analytic_errors(features, options):
    words = [*separated(features, "multinomial" in options), *options]
    found = fit(*words)
    for got in (found, then("bootstrap")):
        assert list(np.isnan(got["coefficient"][:, 1])) == [False, False, True, False]
        assert "'g=c' in class 1" in got["withheld"]
    if features > 100:
        assert same_bits(found, fit(*words, "--feature-blocks", 2, ranks=2), ["coefficient"])


def test_every_candidate_of_a_sweep_is_checked_for_separation():
    words = separated(12)
    words[words.index("-k") + 1] = "2:3"
    got = fit(*words, ranks=2)
    assert got["chosen_candidate"] == 0 and "other candidates" in got["withheld"]
    assert np.array_equal(got["candidate_coefficient"][0, :, :2], got["coefficient"], equal_nan=True)
    larger = got["candidate_coefficient"][1]
    assert np.isnan(larger[2]).any() and np.nanmax(abs(larger)) < 8
    assert re.search(r"g=c +- +- +- +-", run("info", "out.h5", "-k", 3).stdout)
    assert np.isfinite(then("predict", "-k", 3)["responsibility"]).all()


def test_coefficients_that_are_too_many_to_check_are_withheld():
    got = fitted(people().assign(site=[f"s{n % 200}" for n in range(N)]), "--covariates", "site", "--as-is",
                 "--max-iterations", 3, "--search", "plain", "--starts", 1, components=11)
    assert np.isnan(got["coefficient"][:, 1:]).all() and "checked for separation" in got["withheld"]
    assert then("predict")["responsibility"] == approx(got["responsibility"])
