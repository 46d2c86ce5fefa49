"""Dates and date-times have one unit, whatever file they come from."""
import numpy as np
import pandas as pd
import pytest

from matrices import converted
from support import QUICK, codes, fit, read, refused, run
from test_statistical import haven  # noqa: F401


def days(moments):
    return list((pd.to_datetime(moments) - pd.Timestamp("1960-01-01")) / pd.Timedelta(days=1))


def test_every_package_gives_the_numbers_and_the_ids_of_iso_text(haven):  # noqa: F811
    day = ["1931-07-04", "1960-01-01", "2024-02-29", None]
    moment = ["1958-03-01 23:59:59", None, "2001-09-09 01:46:40", "2024-02-29 00:00:00"]
    pd.DataFrame({"a": [1, 2, 1, 2], "day": day, "moment": moment, "id": day}).to_csv("x.csv", index=False)
    haven("""x <- read.csv('x.csv', na.strings='')
             x$id <- x$day <- as.Date(x$day); x$moment <- as.POSIXct(x$moment, tz='UTC')
             write_dta(x, 'x.dta'); write_sav(x, 'x.sav'); write_xpt(x, 'x.xpt')
             suppressWarnings(write_sas(x, 'x.sas7bdat'))""")
    options = ["--covariates", "day,moment", "--id", "id"]
    expected = converted("x.csv", *options)["side_value"]
    np.testing.assert_allclose(expected.T, [days(day), days(moment)], rtol=1e-14)
    for suffix in ("dta", "sav", "xpt", "sas7bdat"):
        found = converted("x." + suffix, *options)
        assert np.array_equal(found["side_value"], expected, equal_nan=True), suffix
        assert list(found["sample_id"]) == [word or "" for word in day]


def test_statas_periods_are_their_first_days():
    starts = {"tw": ["1959-01-08", "2020-12-23"], "tm": ["1959-12-01", "2020-02-01"],
              "tq": ["1959-04-01", "2020-10-01"], "th": ["1959-07-01", "2020-01-01"]}
    frame = pd.DataFrame({"a": [1, 2], **{unit: pd.to_datetime(words) for unit, words in starts.items()}})
    frame.to_stata("x.dta", write_index=False, convert_dates={unit: unit for unit in starts})
    found = converted("x.dta", "--covariates", ",".join(starts))
    assert found["side_value"].T.tolist() == [days(words) for words in starts.values()]


def test_text_may_have_fractions_and_zones_but_no_impossible_dates():
    def write(*words):
        pd.DataFrame({"a": np.arange(len(words)) % 2, "t": words}).to_csv("x.csv", index=False)
    good = ["1960-01-02T06:00Z", "1960-01-02 07:30:00+01:30", "1960-01-01T22:00:00-0800",
            "1960-01-02T05:59:59.5"]
    write(*good)
    assert converted("x.csv", "--covariates", "t")["side_value"][:, 0] == pytest.approx(
        [1.25, 1.25, 1.25, 1.25 - 0.5 / 86400], rel=1e-12)
    assert len(converted("x.csv", "--covariates", "t", "--factors", "t")["side_level_name"][0]) == 4
    for stray in ("2023-02-29", "9999-12-31", "-9"):
        write(*good, stray)
        refused("info", "x.csv", "--covariates", "t", saying=["line 6", stray, "--also-missing"], ranks=2)
    assert np.isnan(converted("x.csv", "--covariates", "t", "--also-missing", "t=-9")["side_value"][4, 0])


def test_more_dates_than_a_factor_could_have_levels_are_read():
    moments = pd.date_range("2020-01-01", periods=9000, freq="420min").astype(str).tolist()
    pd.DataFrame({"a": np.arange(9001) % 2, "t": [*moments, "9999-12-31"]}).to_csv("x.csv", index=False)
    found = converted("x.csv", "--covariates", "t", "--also-missing", "9999-12-31", ranks=2)
    np.testing.assert_allclose(found["side_value"][:, 0], [*days(moments), np.nan], rtol=1e-14)


def test_predict_reports_a_covariate_in_another_unit():
    frame = pd.DataFrame(codes(100, 5)).add_prefix("q")
    born = pd.date_range("1950-01-01", periods=100, freq="90D")
    for name, values in (("iso", born), ("days", days(born)), ("ms", np.multiply(days(born), 86400000)),
                         ("years", born.year - 1900)):
        frame.assign(born=values).to_csv(name, index=False)
    predict = ["predict", "-m", "out.h5", "-i", "iso", "-o", "p.h5", "--overwrite"]
    expected = fit("days", *QUICK, "--covariates", "born")
    assert "warning" not in run(*predict).stderr
    assert read("p.h5")["responsibility"] == pytest.approx(expected["responsibility"])
    fit("years", *QUICK, "--covariates", "born")
    said = run(*predict, ranks=2).stderr
    assert "'born' is far outside its fitted range, 50 to 74, in 99 of 100 rows" in said
    fit("ms", *QUICK, "--covariates", "born")
    refused(*predict, saying="fit it again")
