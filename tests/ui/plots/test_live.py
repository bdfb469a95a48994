import numpy as np
import pytest
from PyQt6.QtCore import Qt

from bcigui.analysis.quality import assess, spectrum
from bcigui.eeg.channels import Channel, make_channel
from bcigui.eeg.events import Marker
from bcigui.eeg.ring import RingBuffer
from bcigui.ui.plots.output_trace import OutputTrace
from bcigui.ui.plots.quality_map import QualityMap
from bcigui.ui.plots.scope import Scope
from bcigui.ui.plots.scope_signal import DisplayFilter, ScopeSettings, envelope
from bcigui.ui.plots.spectrum import LiveSpectrum
from bcigui.ui.theme import class_colour
from tests.ui.plots.helpers import pixels, place_of, shown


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
    upper = pixels(scope.grab())[30:100, 30:410]
    spike = np.nonzero((upper < 200).all(axis=2))[1].mean()
    scope.add_markers([Marker(times[5 * sfreq], "S  2")])
    marker = columns_in(pixels(scope.grab())[30:100, 30:410], class_colour("right")).mean()
    assert spike == pytest.approx(marker, abs=2)
    assert spike / 380 == pytest.approx(0.76, abs=0.03)


def test_the_scope_reads_only_visible_channels_and_nothing_while_hidden(qtbot, monkeypatch):
    scope, ring, asked = shown(qtbot, Scope()), RingBuffer(256, 500), []
    since = ring.since
    monkeypatch.setattr(ring, "since", lambda n, rows: asked.append(rows) or since(n, rows))
    ring.write(np.zeros((256, 100)), np.arange(100) / 250)
    scope.set_source(ring, [Channel(f"E{i}") for i in range(256)], 250)
    scope.show_channel("E200")
    scope.grab()
    assert 190 < asked[-1].start < 200 < asked[-1].stop < 210
    scope.hide()
    asked.clear()
    scope.refresh()
    assert not asked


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


def test_the_quality_map_accounts_for_every_electrode(qtbot):
    plot = shown(qtbot, QualityMap())
    plot.set_channels([make_channel(name) for name in ("C3", "C4", "Ch3", "Counter")])
    data = np.random.default_rng(0).normal(size=(4, 500)) * [[400], [10], [0], [0]]
    plot.set_quality(assess(data, 250))
    image, c3 = pixels(plot.grab()), place_of(plot, "C3")
    assert plot.accessibleDescription() == "Good: C4. Noisy: C3. Flat: Ch3."
    assert c3.x() < place_of(plot, "C4").x()
    assert image[c3.y(), c3.x()].tolist() == [0xE6, 0x9F, 0]
    with qtbot.waitSignal(plot.channel_clicked) as click:
        qtbot.mouseClick(plot, Qt.MouseButton.LeftButton, pos=place_of(plot, "Ch3"))
    assert click.args == ["Ch3"]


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
    right = columns_in(pixels(plot.grab())[20:], class_colour("right"))
    assert right.min() < 60
    assert right.max() == pytest.approx(240, abs=15)
