"""The published Court Creek study: fitted on its 1-year storm, judged on its 10-year storm."""

import pytest

import dwsm
from examples.court_creek import fit, placement, study


@pytest.fixture(scope="module")
def model():
    """The fit takes most of a minute, so this is the one that the example saved."""
    return dwsm.open_model(placement.MODEL)


def test_ten_year_storm_is_predicted(model):
    scores = study.scores(model, "10yr_6h")
    assert scores["median overland peak error"] <= 6 and scores["median channel peak error"] <= 6
    assert abs(scores["outlet peak error"]) <= 10
    assert scores["same third by unit-width peak"] >= 80 and scores["same third by volume"] >= 80


@pytest.mark.parametrize("storm", fit.STORMS)
def test_excess_is_the_printed_one_and_no_channel_makes_water(model, storm):
    assert study.scores(model, storm)["largest excess error, in"] <= 0.005
    gains = study.water_gained(model, storm)
    assert gains["published"].max() > 10
    assert gains["dwsm"].between(-0.01, 0).all()


def test_lakes_cut_the_peaks_as_reported(model):
    assert list(study.lake_effects(model).values()) == pytest.approx([68, 95, 19], abs=2)


def test_drainage_areas_are_the_printed_ones(model):
    printed = fit.published("1yr_24h")["drainage_area_acres"].dropna()
    ours = fit.run(model, "1yr_24h").segments.set_index("id")["drainage_area_m2"] / fit.ACRE
    assert ours[printed.index].tolist() == pytest.approx(printed.tolist(), rel=1e-3)


def test_the_saved_model_fits_the_one_year_storm(model):
    scores = study.scores(model, fit.FITTED_STORM)
    assert scores["median overland peak error"] < 0.1 and scores["median channel peak error"] < 1


def test_the_optimised_plan_beats_the_top_third_and_chance():
    cuts, _ = placement.study("no-till", draws=3, runs=100)
    assert (
        cuts[fit.FITTED_STORM].idxmax() == "Optimised"
        and (cuts["cost"] <= cuts["cost"]["The top-ranked third"] * (1 + 1e-9)).all()
    )
