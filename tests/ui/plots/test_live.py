import re

import numpy as np
import pytest
from PyQt6.QtCore import QPoint

from bcigui.analysis.figures import Curves, Series
from bcigui.analysis.quality import spectrum
from bcigui.analysis.scope import ScopeSettings
from bcigui.eeg.channels import Channel, make_channel
from bcigui.eeg.events import Marker
from bcigui.eeg.streaming import RingBuffer
from bcigui.session.amplifier.electrodes import signal_quality
from bcigui.ui.plots.curves import CurvesView
from bcigui.ui.plots.output_trace import OutputTrace
from bcigui.ui.plots.quality_map import QualityMap
from bcigui.ui.plots.scope import Scope
from bcigui.ui.plots.spectrum import LiveSpectrum
from bcigui.ui.theme import class_colour
from tests.ui.plots.helpers import (
    CTRL,
    at,
    click,
    drag,
    hover,
    pixels,
    place_of,
    ranges,
    shown,
    wheel,
)


def columns_in(image, colour):
    return np.nonzero((np.abs(image - colour.getRgb()[:3]) < 30).all(axis=2))[1]


@pytest.mark.parametrize(("sfreq", "chunk"), [(50, 1), (250, 10), (2048, 70), (2048, 9000)])
def test_a_spike_and_its_marker_are_drawn_at_the_same_place(qtbot, sfreq, chunk):
    scope, ring = shown(qtbot, Scope()), RingBuffer(1, 10 * sfreq)
    scope.set_settings(ScopeSettings(span=4, high_pass=0, low_pass=0))
    scope.set_source(ring, [Channel("C3")], sfreq)
    scope.grab()
    data, times = np.full((1, 6 * sfreq), 50_000.0), 1e9 + np.arange(6 * sfreq) / sfreq
    data[0, 5 * sfreq] += 60
    data[0, 3 * sfreq] = np.nan
    for start in range(0, len(times), chunk):
        ring.write(data[:, start : start + chunk], times[start : start + chunk])
        scope.refresh()
    upper = pixels(scope.grab())[30:100, 30:400]
    spike = np.nonzero((upper < 200).all(axis=2))[1].mean()
    scope.add_markers([Marker(times[5 * sfreq], "S  2")])
    marker = columns_in(pixels(scope.grab())[30:100, 30:400], class_colour("right")).mean()
    assert spike == pytest.approx(marker, abs=2)
    assert spike + 30 == pytest.approx(at(scope, -1, 0).x(), abs=3)


def test_the_scope_reads_only_visible_channels_and_nothing_while_hidden(qtbot, monkeypatch):
    scope, ring, asked = shown(qtbot, Scope()), RingBuffer(256, 500), []
    since = ring.since
    monkeypatch.setattr(ring, "since", lambda n, rows: asked.append(rows) or since(n, rows))
    ring.write(np.zeros((256, 100)), np.arange(100) / 250)
    scope.set_source(ring, [Channel(f"E{i}") for i in range(256)], 250)
    scope.show_channel("E200")
    scope.grab()
    assert 190 < asked[-1][0] < 200 < asked[-1][-1] < 210
    scope.hide()
    asked.clear()
    scope.refresh()
    assert not asked


@pytest.fixture
def scope(qtbot):
    """Twenty seconds of 30 channels at 100 Hz. E1 has a spike of 80 µV, 12 s before the end."""
    scope, data = shown(qtbot, Scope(), 600, 300), np.zeros((30, 2000))
    scope.ring, data[1, 799] = RingBuffer(30, 3000), 80
    scope.ring.write(data, np.arange(2000) / 100)
    scope.set_settings(ScopeSettings(high_pass=0, low_pass=0))
    scope.set_source(scope.ring, [Channel(f"E{i}") for i in range(30)], 100)
    return scope


def test_a_frozen_scope_is_scrolled_back_while_the_stream_goes_on(scope):
    scope.add_markers([Marker(7.99, "S  2")])
    click(scope, scope.freeze_button.geometry().center())
    scope.ring.write(np.full((30, 3000), 5.0), 20 + np.arange(3000) / 100)
    scope.add_markers([Marker(99, "later")])
    scope.refresh()
    drag(scope, at(scope, -7, 3), at(scope, -1, 3))
    assert ranges(scope)[0] == pytest.approx([-14, -6], abs=0.03)
    spike = at(scope, -12, 1)
    seconds = re.fullmatch(r"E1, −(.+) s: 80 µV", hover(scope, spike))[1]
    assert float(seconds) == pytest.approx(12, abs=0.02)
    marker = columns_in(pixels(scope.grab())[100:200], class_colour("right"))
    assert marker.mean() == pytest.approx(spike.x(), abs=2)
    for _ in range(2):
        drag(scope, QPoint(60, 100), QPoint(500, 100))
    assert ranges(scope)[0] == pytest.approx([-20, -12])
    assert scope.freeze_button.text() == "Frozen: back to live"
    click(scope, scope.freeze_button.geometry().center())
    assert ranges(scope)[0] == pytest.approx([-8, 0]) and scope.freeze_button.text() == "Freeze"


def test_the_wheel_scrolls_the_channels_and_with_ctrl_zooms_and_freezes(scope, qtbot):
    wheel(scope, at(scope, -4, 0), -1)
    with qtbot.waitSignal(scope.channel_clicked, timeout=500) as clicked:
        click(scope, at(scope, -4, 2))
    assert clicked.args == ["E5"] and not scope.freeze_button.isChecked()
    wheel(scope, at(scope, -4, 0), 2, CTRL)
    assert ranges(scope)[0] == pytest.approx([-6.2, -1.8], abs=0.05)
    assert scope.freeze_button.isChecked()
    scope.set_source(RingBuffer(1, 100), [Channel("C3")], 100)
    assert not scope.freeze_button.isChecked()


def test_a_compact_scope_shows_the_chosen_channels_and_cannot_be_frozen(qtbot):
    scope, ring = shown(qtbot, Scope(compact=True), 300, 130), RingBuffer(9, 1000)
    ring.write(np.zeros((9, 1000)), np.arange(1000) / 100)
    scope.set_source(ring, [Channel(f"E{i}") for i in range(9)], 100)
    scope.show_only(["E2", "E7", "gone"])
    wheel(scope, at(scope, -4, 1), 2, CTRL)
    drag(scope, at(scope, -6, 1), at(scope, -2, 1))
    assert ranges(scope)[0] == pytest.approx([-8, 0]) and not scope.freeze_button.isChecked()
    assert hover(scope, at(scope, -4, 1)).startswith("E7, ")


def test_in_a_compact_scope_a_noisy_channel_stays_in_its_lane(qtbot):
    scope, ring = shown(qtbot, Scope(compact=True), 300, 130), RingBuffer(2, 1000)
    ring.write(
        np.random.default_rng(0).normal(size=(2, 1000)) * [[900], [0]], np.arange(1000) / 100
    )
    scope.set_source(ring, [Channel("C3"), Channel("Cz")], 100)
    image = pixels(scope.grab())[:, 50:250]
    assert image[at(scope, -4, 0.3).y()].mean() < 200
    assert np.ptp(image[at(scope, -4, 0.7).y()]) == 0


def test_the_quality_map_accounts_for_every_electrode(qtbot):
    plot = shown(qtbot, QualityMap())
    channels = [make_channel(name) for name in ("C3", "C4", "Ch3", "Counter")]
    plot.set_channels(channels)
    data = np.random.default_rng(0).normal(size=(4, 500)) * [[400], [10], [0], [0]]
    plot.set_quality(signal_quality(data, channels, 250))
    image, c3 = pixels(plot.grab()), place_of(plot, "C3")
    assert plot.accessibleDescription() == "Good: C4. Noisy: C3. Flat: Ch3."
    assert c3.x() < place_of(plot, "C4").x()
    assert all(label.isVisible() for label in plot.panels[0]._labels)
    assert image[c3.y(), c3.x()].tolist() == [0xE6, 0x9F, 0]
    assert hover(plot, c3).startswith("C3: noisy\n")
    with qtbot.waitSignal(plot.channel_clicked, timeout=500) as clicked:
        click(plot, place_of(plot, "Ch3"))
    assert clicked.args == ["Ch3"]
    plot.set_failed({"C4": "flat"})
    assert plot.accessibleDescription() == "Noisy: C3. Flat: Ch3. Failed: C4."


def test_the_spectrum_shows_the_chosen_channel_beside_a_dead_one(qtbot):
    plot = shown(qtbot, LiveSpectrum())
    plot.set_channels([Channel("C3"), Channel("C4")])
    plot.set_spectrum(*spectrum(np.random.default_rng(0).normal(size=(2, 500)) * [[9], [0]], 250))
    plot.select("C3")
    assert np.ptp(columns_in(pixels(plot.grab())[20:], class_colour("C3"))) > 300


def test_the_output_trace_shows_the_last_ten_seconds(qtbot):
    plot = shown(qtbot, OutputTrace())
    plot.set_classes(["left", "right"])
    plot.set_target(12, "left")
    for time in np.arange(0, 20, 0.04):
        plot.add(time, [-1, 1 if time < 15 else np.nan])
    middle = at(plot, -5, 0).x()
    right = columns_in(pixels(plot.grab())[20:], class_colour("right"))
    assert right.min() < 60
    assert right.max() == pytest.approx(middle, abs=3)
    assert hover(plot, at(plot, -8, 0)).endswith("s\nleft: Score −1\nright: Score 1")


def test_a_learning_curve_grows_from_nothing_with_whole_trials_on_its_axis(qtbot):
    plot = shown(qtbot, CurvesView("Learning", "No trials yet", compact=True), 260, 140)
    for count in (0, 1, 2, 30):
        x = np.arange(1, count + 1)
        series = Series("hits", 50.0 + x), Series("", x * np.nan, band=(40 + 0 * x, 60 + 0 * x))
        plot.set_curves(Curves("", "Trial", "Accuracy (%)", x, series, y_range=(0, 100)))
        plot.grab()
        ((_, ticks),) = plot.panels[0].bottom.tickValues(*ranges(plot)[0], 200)
        assert all(tick == round(tick) for tick in ticks)
    assert hover(plot, at(plot, 20, 50)) == "Trial 20\nhits: 70 %"
