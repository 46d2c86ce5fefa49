"""mfgmix select, the names of classes, the covariance, joint terms, draws of missing cells, and JSON."""
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import approx_fprime

from support import draw, fit, read, refused, run, same_bits

NAMES = ["R&D <none>", "=1+1", "a, b"]
LISTED = 'R&D <none>,=1+1,"a, b"'
FAST = ["--effort", 0.005]


@pytest.fixture
def people():
    yes = np.array([[.9, .9, .9, .8, .8, .8], [.1, .1, .1, .9, .9, .8], [.1, .2, .1, .1, .2, .1]])
    x, known = draw(600, [.5, .3, .2], np.stack([1 - yes, yes], 2), seed=2)
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(x, columns=list("abcdef")).assign(
        age=rng.normal(40 + 4 * known, 9).round(), size=rng.normal(2 * known), visits=rng.poisson(1 + known),
        w=rng.uniform(.5, 2, 600).round(2), psu=np.arange(600) // 15, id=np.arange(600) // 3,
        wave=np.arange(600) % 3)
    frame = frame.assign(age2=frame.age ** 2, side=np.where(frame.psu % 2, "east", "west"))
    frame.to_csv("people.csv", index=False)
    return frame


def select(model, *words, output="chosen.h5", **how):
    done = run("select", "-m", model, "-i", "people.csv", *words, "-o", output, "--overwrite", **how)
    return {**read(output), "stdout": done.stdout}


@pytest.mark.parametrize("options", [
    ["--columns", "a:f", "--weights", "w", "--weight-kind", "sampling", "--cluster", "psu", "--covariates",
     "age"],
    ["--columns", "a:f,size,visits", "--continuous", "size", "--counts", "visits", "--join", "a+b"],
    ["--columns", "a:f", "--epsilon", 0.01], ["--columns", "a:f", "--groups", "side"],
    ["--columns", "a:f", "--waves", "id,wave"]], ids=["design", "mixed", "game", "groups", "waves"])
def test_a_candidate_becomes_the_result_of_its_own_fit(people, options):
    sweep = fit("people.csv", *options, *FAST, "-k", "2:3", output="sweep.h5")
    alone = fit("people.csv", *options, *FAST, "-k", 2)
    chosen = select("sweep.h5", "-k", 2, "--order", "1,0", ranks=3)
    assert chosen["pi"].tobytes() == sweep["candidate_pi"][0, 1::-1].tobytes()
    assert (chosen["assignment"] == 1 - alone["assignment"]).all()
    for name in {"alpha_se", "pi_se", "mean_se", "rate_se", "theta", "value"} & set(alone):
        assert chosen[name] == approx(alone[name][::-1], abs=1e-4)
    for name in {"log_likelihood", "bic", "invariance_statistic", "wald_statistic"} & set(alone):
        assert chosen[name] == approx(alone[name], rel=1e-4)
    if "coefficient" in alone:
        assert chosen["odds_ratio"][:, 1] == approx(np.exp(-alone["coefficient"][:, 1]), rel=1e-3)
    if "transition" in alone:
        assert chosen["transition"] == approx(alone["transition"][::-1, ::-1], abs=1e-4)
    assert chosen["candidate_bic"].tolist() == sweep["candidate_bic"].tolist()
    assert chosen["chosen_candidate"] == 0
    if "covariance" in alone:
        assert len(chosen["parameter_name"]) == chosen["n_parameters"]
        errors = np.concatenate([chosen[name].ravel() for name in chosen if name.endswith("_se")])
        assert abs(np.sqrt(np.diag(chosen["covariance"]))[:, None] - errors).min(1).max() < 1e-9


def test_names_reach_every_output_and_move_with_their_classes(people):
    plain = fit("people.csv", "--columns", "a:f", *FAST, "-k", 3)
    named = select("out.h5", "--order", "2,0,1", "--names", LISTED)
    assert named["component_name"].tolist() == NAMES and "R&D <none>" in named["stdout"]
    assert same_bits(named, select("out.h5", "--order", "2,0,1", output="b.h5", ranks=2),
                     ["pi_se", "covariance"])
    again = select("chosen.h5", "--order", '"a, b",0,=1+1', output="again.h5")
    assert again["component_name"].tolist() == [NAMES[2], *NAMES[:2]]
    assert again["alpha"].tolist() == plain["alpha"][[1, 2, 0]].tolist()
    run("predict", "-m", "chosen.h5", "-i", "people.csv", "-o", "classes.csv")
    classes = pd.read_csv("classes.csv")
    assert classes.assignment.tolist() == np.array(["'=1+1", "a, b", NAMES[0]])[plain["assignment"]].tolist()
    assert list(classes)[-3:] == ["responsibility_" + name for name in NAMES]
    run("sample", "-m", "chosen.h5", "--rows", 50, "-o", "drawn.csv")
    assert set(pd.read_csv("drawn.csv").component) == set(classes.assignment)
    done = run("relate", "-m", "chosen.h5", "-i", "people.csv", "--covariates", "age", "-o", "r.h5")
    assert "a, b against R&D <none>" in done.stdout and read("r.h5")["component_name"].tolist() == NAMES


def test_select_refuses_what_would_mislead(people):
    fit("people.csv", "--columns", "a:f", *FAST, "-k", 2)
    people[1:].to_csv("fewer.csv", index=False)
    start = ["select", "-m", "out.h5", "-o", "no.h5", "-i"]
    refused(*start, "fewer.csv", saying="log-likelihood")
    for option, value, saying in [("order", "0,0", "twice"), ("order", "1,2", "from 0 to 1"),
                                  ("order", "0", "lists 1"),
                                  ("names", "x,x", "two classes"), ("names", "x", "1 names for 2")]:
        refused(*start, "people.csv", f"--{option}", value, saying=[f"--{option}", saying])


def test_the_covariance_is_the_inverse_information_and_tests_a_term(people):
    found = fit("people.csv", "--columns", "a:f", "--covariates", "age,age2", "--terms", "curve=age+age2",
                *FAST, "-k", 2)
    x, terms = people[list("abcdef")].to_numpy(), np.c_[np.ones(600), people.age, people.age2]
    scale = np.sqrt(np.diag(found["covariance"]))

    def log_likelihood(steps):
        values = found["parameter_estimate"] + steps * scale
        yes, second = values[3:].reshape(2, 1, 6), 1 / (1 + np.exp(-terms @ values[:3]))
        return np.log((np.where(x, yes, 1 - yes).prod(2) * [1 - second, second]).sum(0)).sum()

    hessian = np.array([approx_fprime(np.zeros(15), lambda at: approx_fprime(at, log_likelihood, 1e-4)[i],
                                      1e-4)
                        for i in range(15)])
    assert found["parameter_name"][[1, 3]].tolist() == ["coefficient[1, age]", "pi[0, a=1]"]
    assert np.linalg.inv(found["covariance"] / np.outer(scale, scale)) == approx(-hessian, rel=0.01, abs=0.02)
    slopes = found["coefficient"][1:, 1]
    assert found["wald_name"][-1] == "curve" and found["wald_df"][-1] == 2
    assert found["wald_statistic"][-1] == approx(slopes @ np.linalg.solve(found["covariance"][1:3, 1:3],
                                                                          slopes))
    refused("fit", "-i", "people.csv", "--columns", "a:f", "--covariates", "age", "--terms", "age+sex", "-k",
            2,
            "-o", "no.h5", saying=["--terms", "age+sex"])


def test_draws_of_missing_cells_follow_the_posterior(people):
    found = fit("people.csv", "--columns", "a:f,size", "--continuous", "size", "--join", "a+b", *FAST, "-k",
                3)
    rows = people[:4].astype(object)
    rows[["b", "f", "size"]] = None
    rows.to_csv("holes.csv", index=False)
    for ranks in (1, 3):
        run("predict", "-m", "out.h5", "-i", "holes.csv", "-o", f"{ranks}.h5", "--impute", f"{ranks}.csv",
            "--imputations", 1000, ranks=ranks)
    drawn, gamma = pd.read_csv("1.csv"), read("1.h5")["responsibility"]
    assert drawn.equals(pd.read_csv("3.csv")) and drawn.imputation.tolist() == [*range(1, 1001)] * 4
    means, joint = drawn.groupby("source_row").mean(), found["pi"][:, 6].reshape(3, 2, 2)
    assert (means[list("acde")] == people[list("acde")][:4]).all().all()
    assert means.f.to_numpy() == approx(gamma @ found["pi"][:, 5, 1], abs=0.05)
    given_a = (joint[:, :, 1] / joint.sum(2))[:, people.a[:4]].T
    assert means.b.to_numpy() == approx((gamma * given_a).sum(1), abs=0.05)
    assert means["size"].to_numpy() == approx(gamma @ found["mean"][:, 0], abs=0.15)
    assert drawn.groupby("source_row")["size"].var().min() > 0.85 * found["variance"][0, 0]


def test_messages_come_in_parts(people):
    people[["a", "b", "size"]].rename(columns={"size": 'it\'s --seed 3, "class 1"'}).to_csv("odd.csv",
                                                                                            index=False)
    words = ["fit", "-i", "odd.csv", "-k", 2, "-o", "no.h5"]
    said = [json.loads(line) for line in run(*words, "--messages", "json", code=2).stderr.splitlines()]
    assert [line["level"] for line in said] == ["note", "error"]
    parts = said[1]["parts"]
    assert "error: " + "".join(part["text"] for part in parts) in run(*words, code=2).stderr
    assert parts[0]["file"] == "input" and not any("class" in part or part.get("option") == "seed"
                                                   for part in parts)
    assert (parts[-1]["option"], parts[-1]["values"]) == ("continuous", ['it\'s --seed 3, "class 1"'])
