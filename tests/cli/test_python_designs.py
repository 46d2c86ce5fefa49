"""The Python package keeps a survey's design, and shows no number that the program withheld."""
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse, stats

import mfgmix
from mfgmix import figures
from support import BUILD, ROOT, fit, optimised_only, read, run

pytestmark = [optimised_only, pytest.mark.filterwarnings("ignore::mfgmix.FitWarning")]
ITEMS = [f"q{d}" for d in range(1, 7)]
DESIGN = ["--weights", "w", "--weight-kind", "sampling", "--cluster", "psu", "--strata", "stratum"]
T = stats.t.ppf(0.975, 20 - 4)


@pytest.fixture(autouse=True)
def the_built_program(monkeypatch):
    monkeypatch.setenv("MFGMIX_PROGRAM", str(BUILD / "bin" / "mfgmix"))


@pytest.fixture
def people():
    """Four strata of five clusters, as people.csv. No villager is in the smaller class."""
    rng, row = np.random.default_rng(1), np.arange(400)
    x, site = rng.normal(size=400).round(2), np.where(row % 19 < 2, "village", "city")
    second = (rng.random(400) < 1 / (1 + np.exp(0.5 - x))) & (site == "city")
    items = (second[:, None] ^ ((rng.random((400, 6)) < 0.1) & (site == "city")[:, None])) + 1
    frame = pd.DataFrame(items, columns=ITEMS).assign(
        x=x, site=site, w=rng.uniform(0.5, 2, 400).round(2), stratum=row // 100, psu=row % 5)
    frame.to_csv("people.csv", index=False)
    return frame


def quick(*arguments, **parameters):
    return mfgmix.LatentClassModel(*arguments, effort=0.005, **parameters)


def shell_fit(*words):
    return fit("people.csv", "--columns", "q1:q6", "-k", 2, "--effort", 0.005, *words)


def test_relate_keeps_the_design_or_stops(people):
    shell_fit(*DESIGN)
    run("relate", "-m", "out.h5", "-i", "people.csv", "--covariates", "x", "-o", "shell.h5")
    expected = approx(read("shell.h5")["coefficient_se"][:, 1], rel=1e-4)
    named = quick(weight_kind="sampling").fit(people.drop(columns=["x", "site"]), sample_weight="w",
                                              cluster="psu", strata="stratum")
    assert list(named.relate(people[::-1], "x").coefficients().se) == expected
    assert list(named.relate(people[ITEMS], people.x).coefficients().se) == expected
    for X in (people[ITEMS], sparse.csr_matrix(people[ITEMS] - 1)):
        valued = quick(weight_kind="sampling").fit(X, sample_weight=people.w.to_numpy(), cluster=people.psu,
                                                   strata=list(people.stratum))
        assert list(valued.relate(X, people.x).coefficients().se) == expected
        with pytest.raises(ValueError, match="sample_weight, cluster, strata, which cannot"):
            valued.relate(X[::-1], people.x[::-1])


def test_relate_takes_the_programs_methods_and_errors(people):
    model = quick().fit(people[ITEMS + ["stratum", "psu"]], cluster=["stratum", "psu"])
    related = model.relate(people, outcomes="x", method="binned", standard_errors="sandwich")
    assert [related.attrs[name] for name in ("n_clusters", "corrected")] == [20, 0]
    assert "binned two-step method." in " ".join(str(related).split())
    table = related.outcomes()
    assert list(table.upper - table["mean"]) == approx(list(stats.t.ppf(0.975, 19) * table.se))


def test_intervals_and_tests_use_t_and_f(people):
    found = shell_fit(*DESIGN, "--covariates", "x")
    value, se = found["coefficient"][1, 1], found["coefficient_se"][1, 1]
    with mfgmix.load("out.h5") as result:
        assert result.coefficients().p[1] == approx(2 * stats.t.sf(abs(value / se), 16))
        for level in (0.95, 0.8):
            assert np.log(result.coefficients(level).upper[1]) == \
                approx(value + stats.t.interval(level, 16)[1] * se)
        assert list(result.wald_tests().df2) == [16] and "Wald χ²" not in str(result)
        (bars,) = figures.class_sizes(result).axes[0].collections
        assert bars.get_segments()[0][1, 1] == approx(found["alpha"][0] + T * found["alpha_se"][0])
        (bars,) = figures.item_lines(result).axes[0].containers[0][2]
        assert bars.get_segments()[0][1, 1] == approx(found["mu"][0, 0] + T * found["mu_se"][0, 0])


def test_an_empty_cell_withholds_one_coefficient_and_the_curves_stand(people):
    found = shell_fit(*DESIGN, "--covariates", "site,x")
    intercept, village, slope = found["coefficient"][:, 1]
    assert np.isnan(village)
    with mfgmix.load("out.h5") as result:
        curve = result.class_probabilities("x")
        assert list(curve.component_1) == approx(list(1 / (1 + np.exp(-intercept - slope * curve.x))))
        assert result.class_probabilities("site").component_1[1] == approx(0, abs=1e-4)
        assert str(result).count("separation") == 1 and "Withheld: separation" in str(result)
    run("out.h5", program="mfgmix-report")
    page = Path("out.html").read_text()
    assert "<b>Withheld:</b> separation" in page and ">nan" not in page

    related = quick().fit(people[ITEMS]).relate(people, ["site", "x"])
    assert list(related.class_probabilities("site").component_1.isna()) == [False, True]
    assert len(figures.class_probabilities(related).axes) == 2


def test_weights_of_no_kind_give_a_score_and_nothing_that_needs_the_kind(people):
    X = people[ITEMS]
    model = quick().fit(X, sample_weight=people.w)
    assert model.score(X, sample_weight=people.w) == \
        approx(np.average(model.score_samples(X), weights=people.w))
    assert np.isnan([model.bic(), model.bic(X, people.w)]).all()
    assert "Withheld: there are estimates" in str(model.summary())
    assert figures.bivariate_residuals(model.result_) is None and figures.start_spread(model.result_) is None
    with pytest.raises(ValueError, match="weight_kind"):
        model.relate(people, "x")


def test_rows_with_no_answer_are_not_counted(people):
    X = people[ITEMS].reindex(range(500))
    model, expected = quick().fit(X), shell_fit()
    assert "describes 400 rows" in str(model.summary()) and set(model.predict(X)[400:]) == {-1}
    shares = np.histogram(expected["responsibility"].max(1), np.linspace(0, 1, 21))[0] / 400
    assert [bar.get_height() for bar in figures.certainty(model.result_).axes[0].patches] == approx(shares)


def test_the_advice_of_a_check_can_be_followed(people):
    people.loc[::9, ITEMS[:3]] = 7
    with pytest.raises(ValueError, match="""as_is=True.*options={"also-missing": 'q1:q3=7'}"""):
        quick().fit(people[ITEMS])
    assert list(quick(as_is=True).fit(people[ITEMS]).categories_[0]) == [1, 2, 7]
    model = quick(options={"also-missing": "q1:q3=7"}).fit(people[ITEMS])
    assert list(model.categories_[0]) == [1, 2]
    people.loc[:9, "x"] = 999
    with pytest.raises(ValueError, match="'x=999'"):
        model.relate(people, "x")
    related = model.relate(people, "x", options={"also-missing": "x=999"})
    assert related.attrs["rows_used"] == 390 and not any("'7'" in line for line in related.warnings)
    assert model.relate(people, "x", as_is=True).attrs["rows_used"] == 400


def test_the_criterion_is_the_programs(people):
    assert "criterion = auto" in quick().fit(people[ITEMS]).result_.attrs["config"]
    result = quick(range(1, 3), criterion="integrated").fit(people[ITEMS]).result_
    assert f"{result.attrs['integrated']:,.1f}" in str(result)
    assert "INTEGRATED" in [line.get_label() for line in figures.criteria(result).axes[0].lines]


def test_scaled_tests_of_groups_say_so(people):
    found = shell_fit(*DESIGN[:4], "--groups", "stratum")
    with mfgmix.load("out.h5") as result:
        assert "Scaled likelihood" in str(result) and f"{found['equal_shares_scaling']:.3f}" in str(result)


@pytest.mark.parametrize("attrs, reason", [({}, None), ({"sparse_table": 1}, "sparse"),
                                           ({"complete_weight": 9}, "complete"),
                                           ({"n_clusters": 9}, "clusters")])
def test_an_old_files_invalid_p_values_are_not_shown(attrs, reason):
    shutil.copyfile(ROOT / "tests/fixtures/v1/result.h5", "old.h5")
    with h5py.File("old.h5", "r+") as file:
        file.attrs.update({"g2_p": 0.5, "sparse_table": 0, "weight_kind": "none",
                           "complete_weight": file.attrs["total_weight"], **attrs})
    with mfgmix.load("old.h5") as result:
        assert ("p of G²" in str(result)) == (reason is None)
        assert reason is None or reason in result.withheld[0]
