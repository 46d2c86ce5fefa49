"""Latent transitions in the estimator, the tables and the report."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mfgmix
from mfgmix import figures
from mfgmix.report import render
from support import BUILD, optimised_only, run

pytestmark = [optimised_only, pytest.mark.filterwarnings("ignore::mfgmix.FitWarning")]
TIMES, WAVES = ["pre", "mid", "end"], ("id", "wave")


@pytest.fixture(autouse=True)
def built_program(monkeypatch):
    monkeypatch.setenv("MFGMIX_PROGRAM", str(BUILD / "bin" / "mfgmix"))


def simulate():
    """The classes are so far apart that the estimates are those of the known classes."""
    rng = np.random.default_rng(1)
    classes = [rng.random(200) < 0.3]
    for _ in TIMES[1:]:
        classes.append(classes[-1] ^ (rng.random(200) < np.where(classes[-1], 0.15, 0.4)))
    known = np.array(classes, int)
    step, person = np.indices(known.shape).reshape(2, -1)
    frame = pd.DataFrame({"id": person, "wave": pd.Categorical.from_codes(step, TIMES, ordered=True),
                          "y": rng.normal(30 * known.ravel())})
    return known, frame.sample(frac=1, random_state=1)


KNOWN, PANEL = simulate()


def moves(steps, people=slice(None)):
    return np.bincount((2 * KNOWN[:-1] + KNOWN[1:])[steps, people].ravel()).reshape(2, 2)


def by_row(counts):
    return counts / counts.sum(1, keepdims=True)


def quick(*arguments, **parameters):
    return mfgmix.LatentClassModel(*arguments, effort=0.005, continuous="all", **parameters)


def test_estimates_are_those_of_the_known_classes(tmp_path):
    quick().fit(PANEL, waves=WAVES).save(tmp_path / "fit.h5")
    model, counts = mfgmix.LatentClassModel.load(tmp_path / "fit.h5"), moves([0, 1])
    assert model.transitions_ == approx(by_row(counts), abs=1e-5)
    move = model.result_.transitions().set_index(["from", "to"]).loc[0, 1]
    assert move.se == approx(np.sqrt(counts[0].prod() / counts[0].sum() ** 3), rel=1e-3)
    path = KNOWN.ravel()[PANEL.index].tolist()
    assert model.predict_path(PANEL).tolist() == model.result_.assignments().path.tolist() == path
    assert model.bic(PANEL) == approx(-2 * model.score_samples(PANEL).sum() + 6 * np.log(200))
    assert "200 people at 3 waves" in str(model.summary())
    drawn, classes = model.sample(4)
    assert drawn.id.tolist() == np.repeat([1, 2, 3, 4], 3).tolist() and drawn.wave.tolist() == TIMES * 4
    assert (drawn.y > 15).tolist() == classes.tolist()


def test_waves_need_an_order_in_time():
    days = pd.Timestamp("2020-12-31") + pd.to_timedelta(PANEL.wave.cat.codes, "D")
    model = quick().fit(PANEL[["y"]].to_numpy(), waves=(PANEL.id.to_numpy(), days.to_numpy()))
    assert model.result_.waves == ["2020-12-31", "2021-01-01", "2021-01-02"]
    with pytest.raises(ValueError, match="no known order"):
        quick().fit(PANEL.astype({"wave": str}).astype({"wave": "category"}), waves=WAVES)
    with pytest.raises(ValueError, match="two columns"):
        quick().fit(PANEL, waves="id")


def test_another_candidate_has_its_flows(tmp_path):
    quick(range(1, 4), transitions="wave").fit(PANEL, waves=WAVES).save(tmp_path / "fit.h5")
    with mfgmix.load(tmp_path / "fit.h5", components=3) as other:
        assert other.candidate != other.attrs["chosen_candidate"] and "Flows between" in render(other)
        shares = other.read("wave_alpha")
        assert shares @ (other.read("mean")[:, 0] > 15) == approx(KNOWN.mean(1), abs=1e-4)
        bars = figures.flows(other).axes[0].patches
        assert [bar.get_height() for bar in bars] == approx(shares.T.ravel())


def test_odds_ratios_of_moves_and_their_bootstrap(tmp_path):
    frame = PANEL.assign(male=PANEL.id % 2, wave=PANEL.wave.cat.codes)
    frame.to_csv(tmp_path / "panel.csv", index=False)
    model = quick(transitions="wave").fit(tmp_path / "panel.csv", covariates="male", waves=WAVES)
    found = model.result_.transition_coefficients().set_index(["to_wave", "from", "to", "term"])
    counts = np.array([moves(1, slice(male, None, 2))[0] for male in (0, 1)])
    ratio = counts[0, 0] * counts[1, 1] / counts[0, 1] / counts[1, 0]
    assert found.loc[("2", 0, 1, "male"), ["odds_ratio", "se"]].tolist() == approx(
        [ratio, np.sqrt((1 / counts).sum())], rel=1e-3)
    model.save(tmp_path / "fit.h5")
    run("bootstrap", "--model", tmp_path / "fit.h5", "-i", tmp_path / "panel.csv", "--replicates", 10,
        "-o", tmp_path / "errors.h5")
    with mfgmix.load(tmp_path / "fit.h5", bootstrap=tmp_path / "errors.h5") as result:
        for table in ("transitions", "transition_coefficients"):
            change = (getattr(result, table)().se / getattr(model.result_, table)().se).dropna()
            assert (change != 1).all() and 0.5 < change.median() < 2
        assert "0 to 1 at wave 2" in render(result)
