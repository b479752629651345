import numpy as np
import pytest

import dwsm

OBSERVED = np.array([1.0, 3, 8, 5, 3])


def test_scores_worked_by_hand():
    scores = dwsm.score(OBSERVED, [1, 2, 5, 6, 4], time_h=[0, 1, 2, 4, 5])
    assert scores["nse"] == pytest.approx(1 - 12 / 28)
    assert scores["rsr"] == pytest.approx((12 / 28) ** 0.5)
    assert scores["pbias"] == pytest.approx(10)  # positive, since the simulation is too low
    assert scores["peak_error_pct"] == pytest.approx(-25)
    assert scores["timing_error_h"] == 2
    assert scores["volume_error_pct"] == pytest.approx(100 * (21 / 24.5 - 1))


def test_kge_of_a_scaled_copy_and_of_the_mean():
    assert dwsm.score(OBSERVED, 1.2 * OBSERVED)["kge"] == pytest.approx(1 - 0.2 * 2**0.5)
    assert dwsm.score(OBSERVED, [4] * 5)["kge"] == pytest.approx(1 - 2**0.5)


@pytest.mark.parametrize(
    ("factor", "substance", "rating"),
    [
        (1.05, "discharge", "very good"),
        (1.12, "discharge", "good"),
        (1.2, "discharge", "satisfactory"),
        (1.2, "sediment", "good"),
        (1.2, "nitrate", "very good"),
        (1.5, "nitrate", "unsatisfactory"),
    ],
)
def test_rating_is_the_worse_of_efficiency_and_bias(factor, substance, rating):
    assert dwsm.score(OBSERVED, factor * OBSERVED, substance=substance)["rating"] == rating


def test_gaps_are_left_out_and_a_flat_record_is_not_rated():
    assert dwsm.score([1, np.nan, 3], [1, 9, 3])["nse"] == 1
    assert dwsm.score([2, 2], [1, 3])["rating"] == "not rated"
    with pytest.raises(dwsm.DwsmError, match="one simulated value"):
        dwsm.score([1, 2], [1])
