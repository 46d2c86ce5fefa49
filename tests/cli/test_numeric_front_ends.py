"""Continuous features, counts and joined items in the estimator, the tables and the report."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import mfgmix
from mfgmix import figures
from mfgmix.report import render
from support import BUILD, fit, optimised_only, run

pytestmark = [optimised_only, pytest.mark.filterwarnings("ignore::mfgmix.FitWarning")]
CLASS = np.arange(240) % 3 // 2
ODD = "<b>$x, y$"


@pytest.fixture(autouse=True)
def built_program(monkeypatch):
    monkeypatch.setenv("MFGMIX_PROGRAM", str(BUILD / "bin" / "mfgmix"))


@pytest.fixture
def people():
    """The classes are so far apart that the estimates are those of the known classes."""
    rng = np.random.default_rng(1)
    a = rng.random(240) < 0.3 + 0.4 * CLASS
    frame = pd.DataFrame({"visits": rng.poisson(1 + 4 * CLASS), ODD: rng.normal(30 * CLASS, 1 + CLASS),
                          "a": a.astype(int), "z": rng.normal(5 - 20 * CLASS).astype("f4"),
                          "b": np.where(a ^ (rng.random(240) < 0.2), "yes", "no")})
    frame.loc[::7, ODD] = np.nan
    return frame


def quick(*arguments, **parameters):
    return mfgmix.LatentClassModel(*arguments, effort=0.005, **parameters)


def mixed(**parameters):
    return quick(continuous=[ODD, 3], counts=["visits"], variances="varying", join=[["a", "b"]], **parameters)


def test_a_mixed_table_has_the_moments_of_its_classes(people):
    model = mixed().fit(people)
    known = people[[ODD, "z", "visits", "a"]].astype(float).groupby(CLASS)
    assert model.means_ == approx(known.mean()[[ODD, "z"]].to_numpy(), rel=1e-11)
    assert model.variances_ == approx(known.var(ddof=0)[[ODD, "z"]].to_numpy())
    assert model.rates_ == approx(known.mean()[["visits"]].to_numpy())
    assert model.probabilities_.shape == (2, 2, 2)
    assert model.probabilities_[:, 0, 1] == approx(known.mean()["a"].to_numpy())
    joint = model.result_.item_probabilities(joint=True).set_index("state")
    assert joint.component_1["1+no"] == approx(((people.a == 1) & (people.b == "no"))[CLASS == 1].mean())
    assert (model.predict(people.to_numpy()) == CLASS).all()

    drawn, classes = model.sample(400)
    assert list(drawn) == list(people) and drawn.visits.dtype == int
    assert drawn.z.groupby(classes).mean().to_numpy() == approx([5, -15], abs=0.5)
    related = model.relate(people, outcomes=3.0 * CLASS + people.z.to_numpy())
    assert related.outcomes()["mean"].to_numpy() == approx(known.mean()["z"].to_numpy() + [0, 3])

    model.save("model.h5")
    loaded = mfgmix.LatentClassModel.load("model.h5")
    assert (loaded.predict(people) == CLASS).all() and loaded.join == [["a", "b"]]
    with pytest.raises(ValueError, match="named columns"):
        loaded.predict(people.to_numpy())


def test_only_numbers_give_the_bits_of_the_shell(people):
    x = people[[ODD, "z"]].to_numpy(float)
    pd.DataFrame(x, columns=["u", "v"]).to_csv("x.csv", index=False)
    shell = fit("x.csv", "--continuous", "all", "-k", "1:2", "--effort", 0.005)
    model = quick(range(1, 3), continuous="all").fit(x)
    assert (model.means_ == shell["mean"]).all() and not hasattr(model, "rates_")
    density = np.nansum(stats.norm.logpdf(x[:, None], model.means_, np.sqrt(model.variances_)), 2)
    assert model.score_samples(x) == approx(np.log(np.exp(density) @ model.weights_))
    assert model.sample(5)[0].shape == (5, 2)
    with mfgmix.load("out.h5", components=1) as single:
        assert single.moments().component_0.to_numpy() == approx([*np.nanmean(x, 0), *np.nanvar(x, 0)])
        assert "2 features" in str(single)
    run("bootstrap", "--model", "out.h5", "-i", "x.csv", "--replicates", 10, "-o", "errors.h5")
    with mfgmix.load("out.h5", bootstrap="errors.h5") as result:
        assert "from the bootstrap" in render(result).split("own units")[1].split("<h2>")[0]


def test_advice_names_parameters(people):
    with pytest.raises(ValueError, match=r"give continuous=\['<b>\$x, y\$', 'z'\]$"):
        quick().fit(people)
    with pytest.raises(ValueError, match="counts has 9, which is not"):
        quick(counts=[9]).fit(people)


def test_the_profile_is_standardised_and_names_stay_text(people):
    result = mixed().fit(people).result_
    x = people[[ODD, "z"]].astype(float)
    line, _, (bars,) = figures.continuous_profiles(result).axes[0].containers[1]
    assert list(line.get_ydata()) == approx(list((x[CLASS == 1].mean() - x.mean()) / x.std(ddof=0)))
    half_width = 1.96 * x.z[CLASS == 1].std(ddof=0) / np.sqrt(80) / x.z.std(ddof=0)
    assert np.ptp(bars.get_segments()[1][:, 1]) / 2 == approx(half_width, rel=1e-3)
    assert len(figures.item_lines(result).axes[0].get_xticks()) == 2
    page = render(result)
    assert ODD not in page and "&lt;b&gt;$x, y$" in page
    assert all(f'alt="{title}"' in page for title in ("Rates", "The worst residuals of numeric features"))
