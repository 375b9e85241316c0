import pytest

from linksim.study.running.pace import Pace


def test_each_point_is_timed_before_its_batches_grow():
    pace = Pace([10_000, 10_000])
    assert pace.batch_size(0) == 1
    pace.measure(0, 1, 0.01)
    assert (pace.batch_size(0), pace.batch_size(1)) == (50, 1)


def test_the_time_left_follows_each_points_own_cost():
    pace = Pace([101, 11, 5])
    pace.measure(0, 1, 0.01)
    pace.measure(1, 1, 2.0)
    assert pace.seconds_left() == pytest.approx(100 * 0.01 + 10 * 2 + 5 * 2)
    pace.forget(1)
    assert pace.seconds_left() == pytest.approx(100 * 0.01 + 5 * 2)


def test_a_slow_first_drop_alone_starts_no_workers():
    pace = Pace([100])
    pace.measure(0, 1, 0.5)
    assert not pace.worth_workers()
    pace.measure(0, 1, 0.005)
    assert not pace.worth_workers()
    pace.measure(0, 1, 0.1)
    assert pace.worth_workers()
