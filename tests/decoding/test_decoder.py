import functools
import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from bcigui.decoding.algorithms.features import Kernel, Power, Tangent, Welch
from bcigui.decoding.algorithms.lda import Linear
from bcigui.decoding.algorithms.slow import fold, premovement_kernel
from bcigui.decoding.live.decoder import Decoder
from bcigui.decoding.model import Branch, Model
from bcigui.eeg.filters import StreamFilter, butterworth
from bcigui.errors import BciguiError

NAMES = ("C3", "Cz", "C4", "Pz")
DATA = (10 * np.random.default_rng(0).standard_normal((4, 3000)) + 500).astype(np.float32)
KINDS = ("power", "tangent", "welch", "kernel")


@functools.cache
def branch(kind):
    rng = np.random.default_rng(1)
    spatial, sections, n = rng.standard_normal((4, 2)), butterworth((8, 30), 100), 100
    if kind == "kernel":
        spatial, kernel = fold(rng.standard_normal((2, 4, 3)), premovement_kernel(100))
        readout = Linear(np.eye(2), np.ones(2), np.zeros(2))
        return Branch(spatial, butterworth((0.1, 100), 100, 1), Kernel(kernel), readout, 128, 128)
    feature, size = {
        "power": (Power(), 2),
        "tangent": (Tangent(np.eye(2) / 10, 0.1), 3),
        "welch": (Welch(np.array([10.0, 12.0]), 100), 4),
    }[kind]
    readout = Linear(np.outer([-1, 1], rng.standard_normal(size)), np.ones(size), np.zeros(2))
    return Branch(spatial, None if kind == "welch" else sections, feature, readout, n, 3 * n)


def model(*kinds):
    branches = tuple(map(branch, kinds or KINDS))
    return Model("test", "imagery", ("left", "right"), {}, NAMES, 100, (0.5, 3.5), branches)


def scores(outputs):
    return np.array([output.scores for output in outputs])


def decode(model, data=DATA, names=NAMES, sfreq=100):
    return scores(Decoder(model, names, sfreq).push(data))


@pytest.mark.parametrize("kind", KINDS)
def test_projecting_first_equals_filtering_every_channel_first(kind):
    part = branch(kind)
    filtered = DATA if part.sections is None else StreamFilter(part.sections)(DATA)
    outputs = Decoder(model(kind), NAMES, 100).push(DATA)
    windows = np.stack([filtered[:, end + 1 - part.n_live : end + 1] for end, _ in outputs])
    assert_allclose(
        scores(outputs), part.readout(part.feature(part.spatial.T @ windows)), atol=1e-7
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("filtered", [True, False])
def test_a_chunk_for_each_step_gives_the_same_as_one_for_all(kind, filtered):
    one = replace(
        model(), branches=(branch(kind) if filtered else replace(branch(kind), sections=None),)
    )
    decoder = Decoder(one, NAMES, 100)
    outputs = [output for chunk in np.hsplit(DATA, 750) for output in decoder.push(chunk)]
    assert_allclose(scores(outputs), decode(one), atol=1e-7)


def test_the_scores_of_branches_add_up():
    parts = [decode(model(kind))[-100:] for kind in KINDS]
    assert_allclose(decode(model())[-100:], np.sum(parts, axis=0))


@pytest.mark.parametrize("sfreq", [100, 256, 500])
@settings(max_examples=5)
@given(sizes=st.lists(st.integers(0, 30) | st.integers(0, 1500), max_size=6))
def test_output_does_not_depend_on_chunk_size(sfreq, sizes):
    both = model("power", "kernel")
    decoder, outputs = Decoder(both, NAMES, sfreq), []
    for size in itertools.cycle([*sizes, 90]):
        if decoder.n_samples == DATA.shape[1]:
            break
        outputs += decoder.push(DATA[:, decoder.n_samples :][:, :size])
    assert_array_equal(scores(outputs), decode(both, sfreq=sfreq))


@pytest.mark.parametrize("sfreq", [100, 160, 512])
def test_outputs_come_every_40_ms_once_the_window_is_full(sfreq):
    outputs = Decoder(model("power"), NAMES, sfreq).push(DATA)
    times = np.array([output.sample + 1 for output in outputs]) / sfreq
    assert_allclose(times, 1 + 0.04 * np.arange(len(times)), atol=1 / sfreq)


@pytest.mark.parametrize("sfreq", [100, 256])
def test_no_later_sample_changes_an_output(sfreq):
    before = Decoder(model(), NAMES, sfreq).push(DATA)
    changed = DATA.copy()
    changed[:, before[50].sample + 1 :] += 1000
    after = decode(model(), changed, sfreq=sfreq)
    assert_array_equal(after[:51], scores(before)[:51])
    assert not np.allclose(after[51], before[51].scores)


def test_channels_are_found_by_name_in_any_order_and_spelling():
    shuffled = np.vstack([DATA[::-1], np.full(3000, np.nan), np.arange(3000) * 1e6])
    names = ["pz", "EEG C4-REF", "Cz..", "C3", "Oz", "Counter"]
    assert_allclose(decode(model(), shuffled, names), decode(model()), atol=1e-7)


@pytest.mark.parametrize("sfreq", [200, 256, 1000])
def test_a_higher_rate_is_converted_with_a_warning(sfreq):
    def waves(rate):
        return np.sin(2 * np.pi * np.outer([10, 12, 15, 20], np.arange(4 * rate) / rate))

    decoder = Decoder(model("power"), NAMES, sfreq)
    assert_allclose(
        decoder.push(waves(sfreq))[-1].scores, decode(model("power"), waves(100))[-1], atol=0.02
    )
    assert [notice.code for notice in decoder.warnings] == ["rate_converted"]


@pytest.mark.parametrize("invalid", [np.nan, np.inf])
def test_an_invalid_sample_counts_as_the_one_before_it(invalid):
    broken, held = DATA.copy(), DATA.copy()
    broken[1, 1000:1100], held[1, 1000:1100] = invalid, DATA[1, 999]
    decoder = Decoder(model(), NAMES, 100)
    outputs = [out for chunk in np.hsplit(broken, 60) for out in decoder.push(chunk)]
    assert_allclose(scores(outputs), decode(model(), held), atol=1e-7)


def test_dead_signals_give_finite_scores():
    assert np.isfinite(decode(model(), np.zeros((4, 300)))).all()


def test_the_caller_may_reuse_its_buffer():
    decoder, buffer = Decoder(model(), NAMES, 100), DATA[:, :200].astype(float)
    decoder.push(buffer)
    buffer[:] = np.nan
    held = np.hstack([DATA[:, :200], np.repeat(DATA[:, 199:200], 200, axis=1)])
    assert_allclose(decoder.push(buffer)[-1].scores, decode(model(), held)[-1], atol=1e-7)


def test_eog_is_subtracted_where_the_stream_has_it():
    weights, eog = np.array([[0.5, 0.1, -0.3, 0]]), 80 * np.sin(np.arange(3000) * 0.7)
    cleaning = replace(model(), eog_channels=("VEOG",), eog_weights=weights)
    dirty = np.vstack([DATA + weights.T * eog, eog])
    assert_allclose(decode(cleaning, dirty, [*NAMES, "VEOG"]), decode(model()), atol=1e-6)
    assert [notice.code for notice in Decoder(cleaning, NAMES, 100).warnings] == ["eog_missing"]


def test_the_features_of_a_span_are_those_behind_its_outputs():
    decoder = Decoder(model(), NAMES, 100)
    outputs = [out for out in decoder.push(DATA) if 1000 <= out.sample <= 1999]
    pairs = zip(model().branches, decoder.features_between(1000, 1999), strict=True)
    assert_allclose(sum(part.readout(steps) for part, steps in pairs), scores(outputs))
    assert decoder.features_between(0, 100) is None


def test_each_output_is_handed_over_at_once():
    decoder = Decoder(model(), NAMES, 100)
    lags = [decoder.n_samples - 1 - step.sample for step in decoder.steps(DATA[:, :200])]
    assert set(lags) == {0}


def test_asking_for_a_trial_changes_no_output():
    decoder, outputs = Decoder(model(), NAMES, 100), []
    for chunk in np.array_split(DATA, 43, axis=1):
        outputs += decoder.push(chunk)
        decoder.trial_scores()
    assert_allclose(scores(outputs), decode(model()), atol=1e-7)


def test_a_new_model_takes_over_between_two_chunks():
    decoder = Decoder(model("power"), NAMES, 100)
    decoder.push(DATA[:, :2000])
    decoder.use(replace(model(), branches=(branch("power").scaled(2),)))
    assert_allclose(scores(decoder.push(DATA[:, 2000:])), 2 * decode(model("power"))[-250:])


def test_a_stream_that_does_not_fit_is_refused_with_the_cause():
    with pytest.raises(BciguiError, match='needs C3 and Pz, which "amp" does not have'):
        Decoder(model(), ["Cz", "C4"], 100, source="amp")
    with pytest.raises(BciguiError, match='100 Hz or more, but "amp" has 64 Hz'):
        Decoder(model(), NAMES, 64, source="amp")
    with pytest.raises(BciguiError, match=r"4 channels × samples.*\(3000, 4\)"):
        Decoder(model(), NAMES, 100).push(DATA.T)
