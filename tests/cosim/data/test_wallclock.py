import numpy as np
import pandas as pd
import pytest

from cosim.data.wallclock import wall_s


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Australia/Lord_Howe", "Pacific/Apia", "Africa/Casablanca"]
)
def test_the_clock_agrees_with_pandas_through_every_change(zone):
    times = pd.date_range("2011-01-01", "2013-01-01", freq="15min", tz="UTC", unit="s")[::-1]
    assert np.array_equal(wall_s(times.asi8, zone), times.tz_convert(zone).tz_localize(None).asi8)
    assert not len(wall_s(times.asi8[:0], zone))
