import numpy as np

from bcigui.analysis.scope import DisplayFilter, ScopeSettings, envelope


def test_the_display_filter_removes_hum_and_offset_and_survives_nan():
    t = np.arange(2000) / 500
    data = np.array([60_000 + 100 * np.sin(2 * np.pi * 50 * t)])
    data[0, :20], data[0, 300] = np.nan, np.inf
    run = DisplayFilter(ScopeSettings(low_pass=0, notch="50 Hz"), 500, 1)
    filtered = np.hstack([run(part) for part in np.split(data, 200, axis=1)])
    assert np.isnan(filtered).sum() == 21
    assert np.abs(filtered[:, -500:]).max() < 1


def test_the_envelope_keeps_the_extremes():
    data = np.random.default_rng(0).normal(size=(2, 1000))
    x, reduced = envelope(np.arange(1000) / 10, data)
    assert len(x) == 200
    assert (np.ptp(reduced, axis=1) == np.ptp(data, axis=1)).all()
