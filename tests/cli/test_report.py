"""The Python package and the HTML report."""
import os
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mfgmix
from mfgmix import figures
from support import QUICK, codes, fit, optimised_only, read, refused, run

pytestmark = optimised_only


def report(*words):
    run("out.h5", "-o", "report.html", *words, program="mfgmix-report")
    return Path("report.html").read_text()


def test_tables_hold_the_files_values(table, monkeypatch):
    found = fit("survey.csv", *QUICK)
    with mfgmix.load("out.h5") as result:
        items = result.item_probabilities().set_index(["feature", "state"])
        assert len(items) == 17 and list(items.loc["smokes", "yes"]) == list(found["pi"][:, 0, 1])
        rows = result.assignments(10, 20)
        assert list(rows.source_row) == list(range(10, 20))
        assert list(rows.responsibility_1) == list(found["responsibility"][10:20, 1])
        assert list(result.candidates().bic) == [found["bic"]]
        monkeypatch.setitem(sys.modules, "pandas", None)
        assert isinstance(result.item_probabilities(), dict)


def test_samples_stay_on_disk():
    np.save("x.npy", codes(1_000_000, 3).astype("u1"))
    found = fit("x.npy", *QUICK, "-k", 8, "--max-iterations", 5)
    tracemalloc.start()
    with mfgmix.load("out.h5", verify=True) as result:
        overall = figures.certainty(result).axes[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < found["responsibility"].nbytes / 2
    shares = np.histogram(found["responsibility"].max(1), np.linspace(0, 1, 21))[0] / 1e6
    assert [bar.get_height() for bar in overall.patches] == approx(shares)


def test_a_table_gets_the_figures_that_apply(table):
    fit("survey.csv", "-k", "2:3", "--epsilon", "auto", "--effort", 0.001, "--labels", "smokes",
        "--max-iterations", 3)
    page = report("--figures", "figures", "--format", "pdf")
    assert {path.stem for path in Path("figures").glob("*.pdf")} == \
        {"bivariate_residuals", "certainty", "class_sizes", "convergence", "criteria", "h_histogram",
         "item_lines", "item_profiles", "start_spread"}
    assert page.index("Warning:") < page.index("<img") and "http" not in page[:3000]
    assert page.count('src="data:image/png') == page.count("src=") == 9 and "components = 2:3" in page


@pytest.mark.parametrize("shape, options", [((10, 20), ["-k", 100, "--labels", "labels.npy"]),
                                            ((2000,), ["-k", 100]), ((1,), ["-k", 1])])
def test_no_text_leaves_a_figure_at_any_size(shape, options):
    np.save("x.npy", codes(300, np.prod(shape), 2, 20).reshape(-1, *shape))
    np.save("labels.npy", np.arange(300) % 12)
    fit("x.npy", *QUICK, *options)
    with mfgmix.load("out.h5") as result:
        drawn = list(filter(None, (getattr(figures, name)(result) for name in figures.__all__)))
    assert len(drawn) >= 3
    for figure in drawn:
        figure.savefig("figure.png")
        box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert min(box.x0, box.y0, width - box.x1, height - box.y1) > -0.01 and height < 21


def test_another_candidate_has_its_own_parameters_and_nothing_of_the_chosen_ones():
    np.save("x.npy", codes(300, 6, 2, 2))
    found = fit("x.npy", "-k", "1:3", "--effort", 0.005)
    assert len(found["alpha"]) == 2
    with mfgmix.load("out.h5", components=3) as result:
        lines = figures.item_lines(result).axes[0].containers
        assert "alpha_se" not in result and "assignment" not in result and figures.certainty(result) is None
    heights = np.array([line[0].get_ydata() for line in lines], float)
    assert heights == approx(found["candidate_pi"][2, :, :, 1])
    page = report("-k", 3)
    assert f"<dd>{found['candidate_bic'][2]:,.1f}</dd>" in page and "BIC chose 2 classes" in page
    refused("out.h5", "-k", 4, saying="it has 1, 2, 3", program="mfgmix-report")


def test_the_bars_of_a_line_profile_are_the_binomial_intervals():
    x = codes(400, 3, 2)
    np.save("x.npy", x)
    fit("x.npy", "-k", 1)
    with mfgmix.load("out.h5") as result:
        (bars,) = figures.item_lines(result).axes[0].containers[0][2]
    p = x.mean(0)[:, None]
    assert np.array(bars.get_segments())[:, :, 1] == \
        approx(p + np.array([-1.96, 1.96]) * np.sqrt(p * (1 - p) / 400), abs=1e-4)


def test_the_errors_of_a_bootstrap_replace_the_results_own():
    np.save("x.npy", codes(300, 6, 2, 2))
    fit("x.npy", "-k", "1:2", "--effort", 0.005)
    run("bootstrap", "-m", "out.h5", "-i", "x.npy", "--replicates", 5, "-o", "boot.h5")
    with mfgmix.load("out.h5", bootstrap="boot.h5") as result:
        assert result.item_probabilities(errors=True).se_1[0] == read("boot.h5")["pi_se"][1, 0, 0]
        assert "from the bootstrap" in str(result)
    with pytest.raises(mfgmix.NotAResult, match="another model"):
        mfgmix.load("out.h5", components=1, bootstrap="boot.h5")


def test_ids_and_variable_labels_reach_the_tables():
    frame = pd.DataFrame(codes(50, 3), columns=["a", "b", "c"]).assign(who=[f"{n:03}" for n in range(50)])
    frame.to_stata("x.dta", write_index=False, variable_labels={"b": "Smokes <daily>"})
    fit("x.dta", *QUICK, "--id", "who")
    with mfgmix.load("out.h5") as result:
        assert list(result.assignments(6, 8).iloc[:, 0]) == ["006", "007"]
        assert ">Smokes &lt;daily&gt;<" in result._repr_html_()


def test_counts_show_the_features_that_were_planted():
    rates = np.full((2, 200), 0.2)
    rates[0, [7, 150]], rates[1, [3, 90]] = (6, 4), (4, 6)
    np.save("x.npy", np.random.default_rng(0).poisson(rates[[0] * 60 + [1] * 30]))
    fit("x.npy", "-k", 2, "--effort", 0.01, "--family", "multinomial")
    with mfgmix.load("out.h5") as result:
        assert list(result.distinctive_features(2).feature) == ["V8", "V151", "V91", "V4"]
        panel = figures.distinctive_features(result).axes[1]
        assert panel.get_yticklabels()[0].get_text() == "V91" and "V8, V151, " in str(result.summary())


def risky_result():
    names = ["<script>alert(1)</script>", r"$\frac{$ & co", "$x^2$"]
    pd.DataFrame(np.array(names)[codes(80, 3)], columns=names).to_csv("<b>.csv", index=False)
    fit("<b>.csv", *QUICK, "--labels", names[2])


def test_names_stay_text():
    risky_result()
    page = report()
    assert "<script" not in page and "<b>.csv" not in page and "&lt;script&gt;alert(1)" in page
    with mfgmix.load("out.h5") as result:
        ticks = figures.h_histogram(result).axes[0].get_xticklabels()
    assert r"\$x^2\$" in [tick.get_text() for tick in ticks]


def test_other_files_are_refused_and_never_replaced(table):
    fit("survey.csv", *QUICK)
    run("convert", "-i", "survey.csv", "-o", "data.h5")
    damaged = bytearray(Path("out.h5").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    Path("damaged.h5").write_bytes(damaged)
    for words, saying in ((["survey.csv"], "not an HDF5"), (["data.h5"], "data file"),
                          (["absent.h5"], "no such file"), (["damaged.h5"], "damaged"),
                          (["out.h5", "-o", "survey.csv"], "--overwrite"),
                          (["out.h5", "-o", "out.h5", "--overwrite"], "result itself")):
        refused(*words, saying=saying, program="mfgmix-report")


@pytest.mark.skipif(not os.environ.get("MFGMIX_TEST_BROWSER"),
                    reason="opt-in; set MFGMIX_TEST_BROWSER=chromium")
def test_a_browser_shows_every_picture_within_the_page():
    risky_result()
    probe = ("<script>onload = () => document.title = [document.images.length, [...document.images]"
             ".every(i => i.naturalWidth > 0), document.body.scrollWidth <= innerWidth]</script>")
    page = report()
    Path("probed.html").write_text(page + probe)
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking",
             "--disable-component-update", "--disable-sync", "--user-data-dir=profile", "--dump-dom"]
    shown = subprocess.run([shutil.which(os.environ["MFGMIX_TEST_BROWSER"]), *flags,
                            *["--no-sandbox"] * (os.geteuid() == 0), Path("probed.html").resolve().as_uri()],
                           capture_output=True, text=True, timeout=120).stdout
    assert f"<title>{page.count('<img')},true,true</title>" in shown
