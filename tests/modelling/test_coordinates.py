import numpy as np
import pytest
from scipy.special import ndtr

from complement import Lognormal, Normal, Problem
from complement.modelling.coordinates import placed
from selection import POOLS, AutoRegressor, SettingError, as_pool, select
from selection.scaling import LEVELS, Scaling

SKEWED = {name: Lognormal(mean=m, cov=0.3) for name, m in [("a", 2), ("b", 3e9), ("c", 1e-4)]}
POINTS = np.random.default_rng(0).normal(size=(30, 3))


def test_a_member_that_would_repeat_another_is_left_out():
    normal = Problem({"a": Normal(mean=5, std=2), "b": Normal(mean=0, std=9)}).space
    pool = as_pool("gp-smooth,gp-physical")
    assert [member.name for member in placed(pool, normal)] == ["gp-smooth"]
    assert len(placed(pool[1:], normal)) == 1 and len(placed(pool, Problem(SKEWED).space)) == 2


def test_with_columns_every_member_sees_only_those_inputs():
    space = Problem(SKEWED).space
    X = space.to_physical(POINTS)
    members = placed(as_pool("auto,kriging@physical"), space, [0, 2])
    chosen = select(members, "best", "l1", POINTS, X[:, 0] / X[:, 2])
    assert not chosen.skipped and chosen.name == "gp-power"
    for model in chosen.models.values():
        np.testing.assert_array_equal(model.mean(POINTS), model.mean(POINTS * [1, -3, 1]))


@pytest.mark.parametrize("share", [0.3, 0.1586, 0.02, 1e-5])
@pytest.mark.parametrize("usual", [0.0, 1.0, -40.0])
def test_an_input_whose_quantiles_coincide_gets_coordinates_of_order_one(share, usual):
    scaling = Scaling(np.where(ndtr(-LEVELS) < share, 35.0, usual)[:, None])
    still, moved = scaling.both(np.array([[usual], [35.0]]))
    assert still == pytest.approx(0, abs=1e-9) and (moved > 1).all() and (moved < 13).all()


@pytest.mark.parametrize("name", [member.name for member in POOLS["auto"]])
def test_every_member_fits_a_table_in_any_units(name):
    X = Problem(SKEWED).space.to_physical(0.5 * POINTS)
    y = X[:, 0] - X[:, 1] * X[:, 2] / 3e5
    model = AutoRegressor(name).fit(X[:25], y[:25])
    assert model.name_ == name and abs(model.predict(X[25:]) - y[25:]).mean() < 0.2 * y.std()


def test_a_member_with_coordinates_of_its_own_takes_no_others():
    with pytest.raises(SettingError, match='drop "@physical"'):
        as_pool("gp-margin@physical")


def test_the_pool_complement_expands_in_the_inputs_own_distributions():
    space = Problem(SKEWED).space
    g = space.to_physical(POINTS)[:, :2].prod(axis=1)
    chosen = select(placed(as_pool("complement"), space), "fixed:pce", "l1", POINTS, g)
    mean, *rest = chosen.model.regressor.coefficients_
    assert (mean, np.linalg.norm(rest)) == pytest.approx((6e9, 6e9 * (1.09**2 - 1) ** 0.5))
