import dataclasses
import functools
import re

import numpy as np
import pytest

from bcigui.analysis.evidence import COMPARE
from bcigui.analysis.figures import Bars, Confusion, Curves, Figure, Heatmap, ScalpMap
from bcigui.analysis.skill.chance import chance_limit
from bcigui.decoding.algorithms.csp import MULTICLASS
from bcigui.decoding.live.decoder import Decoder
from bcigui.storage.opening.reading import read_recording
from bcigui.training.data.collecting import collect
from bcigui.training.evidence.accuracy import held_out_outputs
from bcigui.training.evidence.slow import leaves_chance
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import Extras, train
from bcigui.training.validation.cross_validation import validate
from tests.analysis.planted import CAP, EMG_ONSET, SFREQ, epoched, imagery, typing

THREE = ("left", "right", "foot")
RHYTHM_METHODS = [name for name, method in METHODS.items() if not method.slow]


def outcome_of(recordings, compare=False, **settings):
    return train(recordings, None, TrainingSettings(**settings), Extras(compare=compare)).evidence


def figures_of(recordings, **settings):
    return {figure.title: figure for figure in outcome_of(recordings, **settings).figures}


@functools.cache
def rhythms(method="csp"):
    return figures_of([imagery(seed) for seed in range(3)], method=method)


@functools.cache
def presses(method="lrp"):
    return figures_of([typing()], method=method)


def peak(panel):
    return panel.names[np.nanargmax(np.abs(panel.values))]


def leaves(value):
    if dataclasses.is_dataclass(value):
        assert type(value).__module__.startswith("bcigui.analysis.")
        value = tuple(vars(value).values())
    return [x for item in value for x in leaves(item)] if isinstance(value, tuple) else [value]


def assert_sound(outcome):
    """Every figure is plain data, says what it is, and has something to draw."""
    titles = [figure.title for figure in outcome.figures]
    assert titles[:2] == ["Patterns", "Filters"]
    assert len(set(titles)) == len(titles)
    kinds = {type(leaf) for leaf in leaves((outcome.figures, outcome.potentials))}
    assert kinds <= {str, int, float, bool, type(None), np.ndarray}
    for figure in outcome.figures:
        assert figure.caption and figure.panels and len(figure.title) <= 20
        for panel in figure.panels:
            if isinstance(panel, Curves):
                assert panel.x_label and panel.y_label and len(panel.x) > 1
                assert all(s.y.shape == panel.x.shape for s in panel.series)
                assert all(np.isfinite(s.y).any() for s in panel.series)
            elif isinstance(panel, ScalpMap | Heatmap | Bars):
                assert panel.value_label if isinstance(panel, Bars) else panel.unit
                assert np.isfinite(panel.values).any()


@pytest.mark.parametrize("method", RHYTHM_METHODS)
def test_a_source_planted_under_c3_has_its_pattern_at_c3(method):
    panels = rhythms(method)["Patterns"].panels
    right = next(panel for panel in panels if panel.class_name == "right")
    assert right.title == "right hand" and right.names[np.nanargmax(right.values)] == "C3"
    if not method.startswith("cva"):  # a variate holds both sides
        assert [(peak(p), p.class_name) for p in panels[:2]] == [("C4", "left"), ("C3", "right")]


@pytest.mark.parametrize(
    "settings",
    [{"method": "auto"}, {"method": "filter-bank"}]
    + [{"method": "csp", "multiclass": kind} for kind in MULTICLASS],
)
def test_three_classes_name_their_patterns_for_the_limb_that_weakens_them_too(settings):
    figures = figures_of([imagery(classes=THREE)], cv="none", **settings)
    named = [(panel.title, peak(panel)) for panel in figures["Patterns"].panels[:3]]
    assert named == [("left hand", "C4"), ("right hand", "C3"), ("foot", "Cz")]
    for index, spectrum in enumerate(figures["Spectra, CSP"].panels[:3]):
        assert spectrum.title == f"CSP, {named[index][0]}"
        assert np.argmin([series.y[spectrum.x == 11] for series in spectrum.series]) == index


def test_a_pattern_says_by_how_much_its_source_weakens():
    drop, share = re.findall(r"[\d.]+", rhythms()["Patterns"].panels[0].subtitle)
    assert float(drop) == pytest.approx(75, abs=6)  # half the amplitude
    assert float(share) == pytest.approx(0.2, abs=0.04)


def test_a_source_planted_under_c3_is_drawn_at_c3_on_the_left(qtbot):
    from bcigui.ui.plots.figure_view import FigureView
    from tests.ui.plots.helpers import pixels, place_of, shown

    pattern = rhythms()["Patterns"].panels[1]
    view = shown(qtbot, FigureView(Figure("", "", (pattern,))), 400, 400)
    image, c3 = pixels(view.grab())[:-40], place_of(view, "C3")  # less the colour bar
    rows, columns = np.nonzero((image[..., 0] - image[..., 1] > 110) & (image[..., 1] < 70))
    assert np.hypot(columns.mean() - c3.x(), rows.mean() - c3.y()) < 12
    assert columns.max() < view.width() / 2


def test_a_caption_says_when_the_maps_are_not_the_decoders_own_filters():
    assert "CSP filters" in rhythms("csp")["Patterns"].caption
    for method in ("auto", "riemann", "laplace"):
        assert "summarise" in rhythms(method)["Patterns"].caption


def test_spectra_and_r2_show_the_planted_frequency_with_its_sign():
    for title in ("Spectra, Laplacian", "Spectra, raw"):
        spectrum, r2 = rhythms()[title].panels[::3]
        assert spectrum.title == "C3"
        assert abs(r2.x[r2.series[0].y.argmax()] - 11) <= 1
        assert spectrum.span.start < 11 < spectrum.span.stop
    (heat,) = rhythms()["r² map"].panels
    at_11 = dict(zip(heat.names, heat.values[:, heat.x == 11][:, 0], strict=True))
    assert at_11["C3"] > 0.5 > -0.5 > at_11["C4"]


def test_erd_has_the_planted_depth_place_and_time():
    c3 = rhythms()["ERD curves"].panels[0]
    left, right = (series.y for series in c3.series)
    during = (c3.x > 1) & (c3.x < 3)
    assert right[during].mean() == pytest.approx(-75, abs=12)  # half the amplitude
    assert abs(left[during].mean()) < 15 and abs(right[c3.x < 0].mean()) < 15
    maps = rhythms()["ERD maps"].panels
    assert [panel.names[panel.values.argmin()] for panel in maps[:2]] == ["C4", "C3"]


def test_accuracy_is_at_chance_at_the_cue_and_rises_after_it():
    curves = rhythms()["Accuracy over time"].panels[0]
    accuracy, chance = (series.y for series in curves.series)
    assert curves.x[0] == 0 and accuracy[0] < chance[0]
    assert accuracy[(curves.x > 1.5) & (curves.x < 3.5)].min() > 90
    confusion, runs = rhythms()["Validation"].panels
    assert len(runs.values) == 3
    assert runs.values.mean() == pytest.approx(100 * np.trace(confusion.counts) / 48)


@pytest.mark.parametrize("method", ["auto", "riemann", "cva-frequency", "prob"])
def test_the_output_over_time_is_that_of_the_live_decoder(method):
    recordings, settings = [imagery(0), imagery(1)], TrainingSettings(method=method, cv="runs")
    trials = collect(recordings, None, settings).trials
    validation = validate(trials, settings, "runs")
    fitted, _ = validation.first_pass[0]  # tested on the first run
    model = train(recordings, None, settings, Extras(False)).model
    model = dataclasses.replace(model, channels=CAP, branches=tuple(fitted.fit.branches()))
    live = dict(Decoder(model, CAP, SFREQ).push(recordings[0].data))
    ends = np.array([40, 120, 300])
    scores, _ = held_out_outputs(trials, validation, ends)
    expected = [
        [live[event.sample + end - 1] for end in ends] for event in recordings[0].events[1:]
    ]
    assert scores[1:16] == pytest.approx(np.array(expected), abs=1e-4)


@pytest.mark.parametrize("method", ["cva-frequency", "cva-time"])
def test_discriminant_power_ranks_the_planted_channels_first_in_every_run(method):
    ranking, scalp = rhythms(method)["Channel ranking"].panels
    assert set(ranking.labels[:2]) == {"C3", "C4"}
    assert np.nansum(scalp.values) == pytest.approx(100)
    runs = rhythms(method)["Ranking by run"].panels
    assert len(runs) == 3 and {peak(panel) for panel in runs} <= {"C3", "C4"}


def short_runs(n_runs, **options):
    return [imagery(seed, THREE, n=2, **options) for seed in range(n_runs)]


@pytest.mark.parametrize("method", ["cva-frequency", "cva-time"])
def test_every_estimate_is_what_a_model_of_the_earlier_runs_says_live(method):
    runs = short_runs(8, depth=0.07)
    settings = TrainingSettings(method, window=(0.5, 3.5), outliers="off", use_channels="all")
    earlier = train(runs[:6], None, dataclasses.replace(settings, cv="none"), Extras(False)).model
    hits = []
    for run in runs[6:]:
        live = dict(Decoder(earlier, CAP, SFREQ).push(run.data))
        hits += [
            earlier.classes[np.argmax(scores)] == event.label
            for event in run.events
            for sample, scores in live.items()
            if 150 <= sample + 1 - event.sample <= 350
        ]
    model, evidence = train(runs, None, dataclasses.replace(settings, cv="last-quarter"))
    (table,) = next(f for f in evidence.figures if f.title == "Every estimate").panels
    assert [row[:2] for row in table.rows] == [
        ("Run 7", "6"),
        ("Run 8", "6"),
        ("All test runs", "12"),
    ]
    share = table.rows[-1][3]
    assert 45 < 100 * np.mean(hits) < 90
    assert float(share[:-2]) == pytest.approx(100 * np.mean(hits), abs=2)  # the steps differ
    assert dict(evidence.facts)["Every estimate"].startswith(f"{share} of {12 * 33} right")
    assert (model.assessment.n_trials, model.assessment.chance_limit) == (
        12,
        chance_limit(12, 1 / 3),
    )


def test_the_maps_set_training_against_test_runs_and_name_a_run_that_has_none():
    runs = short_runs(12)
    swapped = {"C3": "Fz", "Fz": "C3", "C4": "Pz", "Pz": "C4", "Cz": "FC3", "FC3": "Cz"}
    rows = [CAP.index(swapped.get(name, name)) for name in CAP]
    runs[9:] = [dataclasses.replace(run, data=run.data[rows]) for run in runs[9:]]
    runs[10] = dataclasses.replace(runs[10], events=runs[10].events[1:])
    figures = figures_of(
        runs, method="cva-time", cv="last-quarter", use_channels="all", outliers="off"
    )
    training, *tests = panels = figures["Training against test"].panels
    assert [each.title for each in panels] == ["Training runs", "Test runs", "Run 10", "Run 12"]
    assert peak(training) in ("C3", "C4", "Cz")
    assert {peak(panel) for panel in tests} <= {"Fz", "Pz", "FC3"}
    for title in ("Training against test", "Ranking by run"):
        assert "no map of run 11:" in figures[title].caption


def test_runs_without_a_map_are_named_also_if_too_few_are_left_for_their_page():
    runs = [imagery(0), imagery(1, n=1)]
    figures = figures_of(runs, method="cva-time", cv="none")
    assert "Ranking by run" not in figures
    assert "no map of run 2:" in figures["Channel ranking"].caption


@pytest.mark.parametrize("method", ["lrp", "csp-scp"])
def test_a_readiness_potential_has_its_pattern_over_the_hand_areas(method):
    first = presses(method)["Patterns"].panels[0]
    assert peak(first) in ("C3", "C4")
    if method == "lrp":
        assert (first.class_name, first.names[first.values.argmin()]) == ("right", "C3")
        assert "λ = " in presses()["CSP-SCP patterns"].panels[0].subtitle
    readiness = presses(method)["Potentials"].panels[2]
    assert readiness.series[0].y[-1] < -10


def test_an_electrode_offset_is_no_slow_pattern():
    epochs = epoched(typing(), -0.6, -0.1)
    epochs.data[CAP.index("Pz")] += 100
    assert peak(figures_of([epochs], method="csp-scp")["Patterns"].panels[0]) in ("C3", "C4")


def test_the_emg_onset_is_found_with_the_eeg_error_there():
    figure = presses()["Error against time"]
    (curves,) = figure.panels
    onset = curves.v_lines[0].value
    assert EMG_ONSET < onset <= EMG_ONSET + 0.041
    error = curves.series[0].y[curves.x == onset][0]
    assert error < 15 and f"error is {error:.0f}" in figure.caption


def test_a_stray_dip_is_no_onset():
    assert leaves_chance(np.array([50, 30, 50, 35, 5, 8]), 40) == 3
    assert leaves_chance(np.array([20, 10]), 40) == 0
    assert leaves_chance(np.array([50, 45]), 40) is None


def test_the_table_of_prob_agrees_with_the_validation():
    model, outcome = train([typing(strength=0.15)], None, TrainingSettings("prob"))
    table, bars = next(f for f in outcome.figures if f.title == "Slow + rhythms").panels
    assert bars.values[2] == pytest.approx(100 * model.assessment.accuracy)
    gain = float(table.rows[2][3].split()[0].replace("−", "-"))
    assert gain == pytest.approx(bars.values[2] - bars.values[:2].max(), abs=0.06)


def test_compare_scores_each_method_as_its_own_training_would():
    recordings, shares = [imagery(seed, depth=0.08) for seed in range(2)], []
    settings = TrainingSettings(method="csp", cv="runs")
    both = Extras(compare=True)
    outcome = train(
        recordings, None, settings, both, lambda share, _: shares.append(share)
    ).evidence
    assert shares == sorted(shares) and shares[-1] == 1
    bars = next(each for each in outcome.figures if each.title == COMPARE).panels[1]
    scores = dict(zip(bars.labels, bars.values, strict=True))
    assert set(scores) == set(METHODS) and bars.labels[bars.highlight] == "csp"
    alone = train(recordings, None, dataclasses.replace(settings, method="laplace"), Extras(False))
    assert scores["laplace"] == pytest.approx(100 * alone.model.assessment.accuracy)
    assert not alone.evidence.figures


def test_compare_names_what_cannot_run_and_needs_no_validation_of_its_own():
    settings = TrainingSettings(method="lrp", cv="none")
    (figure,) = train([typing(n=20)], None, settings, Extras(False, True)).evidence.figures
    assert figure.title == "Compare" and "cva-frequency" in figure.caption
    assert "cva-frequency" not in figure.panels[1].labels


def unnamed(recording):
    channels = [
        dataclasses.replace(channel, name=f"Ch{i}", position=None)
        for i, channel in enumerate(recording.channels)
    ]
    return dataclasses.replace(recording, channels=tuple(channels))


def only(recording, *names):
    rows = [recording.names.index(name) for name in names]
    channels = tuple(recording.channels[row] for row in rows)
    return dataclasses.replace(recording, data=recording.data[rows], channels=channels)


ODD_CASES = {
    "three classes": (lambda: imagery(classes=THREE), {}),
    "best pair": (lambda: imagery(classes=THREE), {"best_pair": True}),
    "simultaneous": (lambda: imagery(classes=THREE, n=28), {"multiclass": "simultaneous"}),
    "no positions": (lambda: unnamed(imagery()), {}),
    "two channels": (lambda: only(imagery(), "C3", "C4"), {}),
    "one channel": (lambda: only(imagery(), "C3"), {}),
    "epochs without a baseline": (lambda: epoched(imagery(), 0.5, 2.5), {}),
    "short epochs before a key": (lambda: epoched(typing(n=10), -0.6, -0.1), {}),
    "own band and window": (imagery, {"band": (9.0, 11.0), "window": (-0.5, 1.0)}),
}


@pytest.mark.parametrize("method", ["auto", "filter-bank", "cva-time", "csp-scp", "prob"])
@pytest.mark.parametrize("case", ODD_CASES)
def test_odd_recordings_and_settings_get_sound_figures(case, method):
    make, settings = ODD_CASES[case]
    assert_sound(outcome_of([make()], method=method, cv="halves", **settings))


def test_without_positions_the_patterns_are_bars():
    figure = figures_of([unnamed(imagery())], method="csp")["Patterns"]
    right = figure.panels[1]
    assert (
        right.title.startswith("right hand")
        and right.labels[right.values.argmax()] == f"Ch{CAP.index('C3')}"
    )
    assert "10-05 names" in figure.caption


def test_without_validation_no_accuracy_is_drawn():
    outcome = outcome_of([imagery()], method="prob", cv="none")
    assert_sound(outcome)
    assert not any(isinstance(p, Confusion) for figure in outcome.figures for p in figure.panels)
    assert "Accuracy over time" not in [figure.title for figure in outcome.figures]


def test_real_imagery_has_each_hands_pattern_on_the_opposite_side(real_data):
    recordings = [read_recording(path) for path in sorted(real_data.glob("imagery/**/S007*.edf"))]
    outcome = train(recordings, {"T1": "left", "T2": "right"}, TrainingSettings()).evidence
    assert_sound(outcome)
    left, right = (p.positions[p.values.argmax()] for p in outcome.figures[0].panels[:2])
    assert left[0] > 0.3 and right[0] < -0.3 and min(left[2], right[2]) > 0.5


def test_real_typing_has_a_negative_readiness_potential(real_data):
    figures = figures_of([read_recording(real_data / "typing/selfpaced-epo.fif")], method="prob")
    assert figures["Potentials"].panels[2].series[0].y[-1] < -2
    errors = figures["Error against time"].panels[0].series[0].y
    assert errors[-1] < 25 < errors[0]
