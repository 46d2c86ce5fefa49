"""Checkpoints of format version 2 resume, although defaults and statistics have changed since.

The release that wrote that version made each of them with its options below, and with --max-passes at
the attribute `passes`. In people.csv, 60 of the 260 rows answer none of q1 to q6, and they alone have
the site c. Everyone answers q7."""
import shutil

import numpy as np
import pandas as pd
import pytest

from support import ROOT, fit, read, refused, run, same_bits

FIXTURES = ROOT / "tests" / "fixtures" / "v2"
PEOPLE = ["people.csv", "--effort", 0.01, "--columns"]
RUNS = {
    "empty-rows": [*PEOPLE, "q1:q6", "-k", "1:3", "--covariates", "age,site", "--weights", "w",
                   "--weight-kind", "sampling"],
    "counts": [*PEOPLE, "q1:q7", "-k", "1:3", "--weights", "n"],
    "groups": [*PEOPLE, "q1:q7", "-k", 2, "--groups", "arm"],
    "clusters": [*PEOPLE, "q1:q7", "-k", "1:3", "--cluster", "school", "--criterion", "heldout"],
    "genotypes": ["genotypes.csv.gz", "--effort", 0.02, "-k", "1:3"]}
STATISTICS = ["candidate_" + name for name in ("log_likelihood", "bic", "entropy", "integrated")]


def released(name):
    for data in ("people.csv", "genotypes.csv.gz"):
        shutil.copy(FIXTURES / data, data)
    shutil.copy(FIXTURES / f"{name}-checkpoint.h5", "out.h5.ckpt")
    return read("out.h5.ckpt")


def resumed(name, *words, **how):
    found = fit(*RUNS[name], *words, "--resume", **how)
    assert "resuming" in found["stderr"]
    return found, fit(*RUNS[name], *words, output="fresh.h5")


def old_log_likelihoods(old):
    return old["fit_candidates"].reshape(-1, 18)[:old["fit_components"] - 1, 2]


def test_a_run_that_counted_rows_with_no_answer_gets_the_right_statistics():
    old = released("empty-rows")
    assert old["fit_components"] == 3 and len(old["term_name"]) == 4
    run("fit", "-i", *RUNS["empty-rows"], "-o", "out.h5", "--resume", "--max-passes", 1, ranks=2, code=75)
    # The finished model of two classes gives each row the logit that it had, on other terms.
    new, frame = read("out.h5.ckpt"), pd.read_csv("people.csv").dropna(subset="q1")
    terms = np.column_stack([frame.age, frame.site == "b", frame.site == "c"])
    logits = [b[0] + (terms[:, :len(b) - 1] - file["slope_centre"]) @ file["slope_whitening"].T @ b[1:]
              for file, b in ((old, old["fit_parameters"][17:51].reshape(17, 2)[13:]),
                              (new, new["fit_k2_inherited_parameters"].reshape(16, 2)[13:]))]
    assert logits[1] == pytest.approx(logits[0], abs=1e-9)
    found, fresh = resumed("empty-rows")
    assert found["passes"] - old["passes"] < fresh["passes"]
    for name in STATISTICS:
        assert found[name][:2] == pytest.approx(fresh[name][:2], abs=1e-3)
    assert found["coefficient"] == pytest.approx(fresh["coefficient"], abs=1e-3)


@pytest.mark.parametrize("column, row", [("age", 0), ("w", 259), ("q2", 7)])
def test_a_change_of_its_data_is_still_detected(column, row):
    released("empty-rows")
    frame = pd.read_csv("people.csv")
    frame.loc[row, column] = 3 - frame.loc[row, column] if column == "q2" else 5
    frame.to_csv("people.csv", index=False)
    refused("fit", "-i", *RUNS["empty-rows"], "-o", "out.h5", "--resume", saying="data")


def test_the_options_that_an_upgrade_asks_for_may_be_added_and_no_others():
    old = released("counts")
    line = ["fit", "-i", *RUNS["counts"], "-o", "out.h5", "--resume", "--weight-kind"]
    refused(*line, "sampling", saying="--weight-kind was not set")
    refused(*line, "frequency", "--criterion", "aic", saying="--criterion was bic")
    found, fresh = resumed("counts", "--weight-kind", "frequency", "--as-is")
    assert list(found["candidate_log_likelihood"][:2]) == list(old_log_likelihoods(old))
    for name in STATISTICS:
        assert found[name][:2] == pytest.approx(fresh[name][:2], abs=1e-3)


@pytest.mark.parametrize("ranks", [1, 2])
def test_settled_candidates_compete_again_under_the_new_default(ranks):
    old = released("genotypes")
    assert (old["fit_components"], len(old["alpha"])) == (3, 1)
    found, fresh = resumed("genotypes", ranks=ranks)
    assert (found["criterion"], len(found["alpha"])) == ("integrated", 2)
    assert (found["candidate_log_likelihood"][:2] > old_log_likelihoods(old) - 1e-6).all()
    assert found["integrated"] == pytest.approx(fresh["integrated"])


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_groups_of_a_finished_fit_are_compared(ranks):
    """This run was stopped while it wrote its output."""
    old = released("groups")
    found, fresh = resumed("groups", ranks=ranks)
    assert old["fit_components"] == 3 and same_bits(found, old)
    assert found["free_log_likelihood"] == pytest.approx(fresh["free_log_likelihood"], abs=1e-4)


def test_scores_from_a_split_that_ignored_clusters_are_taken_again():
    old = released("clusters")
    run("fit", "-i", *RUNS["clusters"], "-o", "out.h5", "--resume", "--max-passes", 1, code=75)
    assert old["fit_components"] == 3 and np.isnan(read("out.h5.ckpt")["fit_candidate_heldout"]).all()
    found, fresh = resumed("clusters")
    assert same_bits(found, fresh, ["candidate_heldout", "chosen_candidate"])
    assert (found["candidate_log_likelihood"][:2] > old_log_likelihoods(old) - 1e-6).all()


def test_a_result_is_complete_and_its_bootstrap_keeps_its_replicates():
    old = released("people-bootstrap")
    shutil.copy(FIXTURES / "people-result.h5", "fit.h5")
    weights = ["--weights", "n", "--weight-kind", "frequency"]
    notes = run("fit", "-i", *PEOPLE, "q1:q6", "-k", 2, *weights, "-o", "fit.h5", "--resume").stderr
    assert "already complete" in notes and "earlier release" in notes
    run("bootstrap", "--model", "fit.h5", "-i", "people.csv", *weights, "--replicates", 6, "-o", "out.h5",
        "--resume")
    kept = old["bootstrap_estimates"].reshape(old["bootstrap_opened"], -1)[:, -2:]
    assert 0 < len(kept) < 6 and (read("out.h5")["replicate_alpha"][:len(kept)] == kept).all()
