import numpy as np
import pytest
from helpers import QUICK, run
from scipy import stats

from linksim import Scenario
from linksim.measures.histogram import DelayHistogram
from linksim.study.analysis.statistics import Tally
from linksim.study.storing.rows import row_type


def tally(drops, blocks=1, users=1, **columns):
    rows = np.zeros((drops, blocks), row_type(users))
    rows["control_delay_ns"], rows["data_ns"] = np.nan, 1
    for name, values in columns.items():
        rows[name] = np.reshape(values, rows[name].shape) if np.ndim(values) else values
    total = Tally(Scenario())
    total.add(rows)
    return total


def test_the_interval_is_students_over_drops():
    rates = np.random.default_rng(0).uniform(1, 2, (12, 5, 3))
    metric = tally(12, 5, 3, rate=rates).metric("min_rate")
    per_drop = rates.min(2).mean(1)
    expected = stats.t.interval(0.95, 11, per_drop.mean(), stats.sem(per_drop))
    assert (metric.low, metric.high) == pytest.approx(expected)


def test_one_drop_has_no_interval():
    metric = run(QUICK | {"drops": 1}).metrics["min_rate"]
    assert metric.mean > 0
    assert metric.low is metric.high is None


def test_no_errors_seen_still_leaves_an_upper_bound():
    metric = tally(100, user_bits=1000).metric("ber")
    assert (metric.mean, metric.errors, metric.bits) == (0, 0, 100_000)
    # If this share of drops guessed their bits, 100 clean drops would come once in 20 runs.
    assert (1 - 2 * metric.high) ** 100 == pytest.approx(0.05)


@pytest.mark.parametrize("errors", [[390, 410] * 5, [400] * 10])
def test_evenly_spread_errors_get_students_interval(errors):
    metric = tally(10, user_bits=1000, bit_errors=errors).metric("ber")
    assert metric.high == pytest.approx(0.4 + stats.t.ppf(0.975, 9) * stats.sem(errors) / 1e3, 1e-3)


@pytest.mark.parametrize("snr", [20, 300, 1000, 3000])
def test_the_ber_interval_covers_bursty_errors(snr):
    rng, trials, covered = np.random.default_rng(1), 200, 0
    truth = (1 - (snr / (1 + snr)) ** 0.5) / 2
    for _ in range(trials):
        errors = rng.binomial(1000, stats.norm.sf((2 * snr * rng.exponential(size=60)) ** 0.5))
        metric = tally(60, user_bits=1000, bit_errors=errors).metric("ber")
        covered += metric.low <= truth <= metric.high
    assert covered >= stats.binom.ppf(1e-3, trials, 0.95)


def test_a_first_error_does_not_lower_the_bers_bound():
    one = tally(100, user_bits=1000, bit_errors=np.arange(100) == 0).metric("ber")
    assert one.high >= tally(100, user_bits=1000).metric("ber").high


@pytest.mark.parametrize("seen", [0, 1, 20, 50])
def test_a_share_of_whole_drops_gets_clopper_and_pearsons_interval(seen):
    metric = tally(50, late=np.arange(50) < seen).metric("late_share")
    assert (metric.low, metric.high) == pytest.approx(stats.binomtest(seen, 50).proportion_ci())


@pytest.mark.parametrize("drops", [20, 100])
def test_a_shares_interval_allows_for_a_rare_drop_that_it_has_not_seen(drops):
    rng, trials, covered = np.random.default_rng(3), 100, 0
    for _ in range(trials):
        risks = np.where(rng.random((drops, 1)) < 0.01, 0.5, 0.002)
        metric = tally(drops, 300, late=rng.random((drops, 300)) < risks).metric("late_share")
        covered += metric.low <= 0.01 * 0.5 + 0.99 * 0.002 <= metric.high
    assert covered >= stats.binom.ppf(1e-3, trials, 0.95)


@pytest.mark.parametrize("level", [0, 0.5, 0.99, 1])
def test_quantiles_are_within_a_thousandth(level):
    delays, histogram = np.random.default_rng(2).exponential(1e6, 20_000), DelayHistogram()
    for delay in delays:
        histogram.add(delay)
    expected = np.quantile(delays, level, method="inverted_cdf")
    assert histogram.quantile(level) == pytest.approx(expected, rel=1e-3)
