"""What a session says of a sender with faults: in its check, its alarm and its recording."""

import json
import threading
from pathlib import Path

import numpy as np
import pytest

from bcigui.eeg.events import ELECTRODE_FAILED
from bcigui.errors import BciguiError, Notice
from bcigui.session import unattended
from bcigui.session.runs.alarms import present_alarm
from bcigui.sources.amplifier import Amplifier
from bcigui.storage.check_file import latest_check, read_check
from bcigui.storage.opening.reading import read_recording
from tests.helpers import connected
from tests.sources import acted

LABELS = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
SAMPLE = Path(__file__).parents[1] / "samples/amplifier-check-format-1.json"


def on(root, script):
    link = acted.ScriptLink(script)
    return connected(root, make_source=lambda clock: Amplifier(link)), link


def wait(experiment, seconds):
    connection = experiment.connection
    until = connection.acquisition.source.now() + seconds
    while connection.acquisition.source.now() < until:
        connection.acquisition.pump(0.05)
        connection.report_problems()


def checked(root, script, markers=(), photodiode=""):
    """Return the report, and its findings by topic."""
    experiment, link = on(root, script)
    wait(experiment, 0.1)
    experiment.connection.checker.start(experiment.session.path, photodiode)
    link.waiting += markers
    wait(experiment, 30.1)
    experiment.jobs.wait()
    report = latest_check(experiment.session.path)
    assert report.findings == experiment.connection.checker.report.findings
    return report, {finding.topic: finding for finding in report.findings}


def doubts(report):
    return {finding.topic for finding in report.findings if not finding.ok and finding.advice}


def test_a_sound_sender_leaves_only_its_undeclared_unit_in_doubt(tmp_path):
    report, found = checked(tmp_path, acted.steady(36, labels=LABELS), ["left", "left", "7"])
    assert doubts(report) == {"Units"}
    assert found["Markers"].seen == '"left" × 2 and "7" × 1.'
    assert report.figures["measured_sfreq"] == 250
    assert report.figures["delivery_interval"] == pytest.approx(0.04)


def test_bursts_and_unnamed_channels_come_with_their_cures(tmp_path):
    report, found = checked(tmp_path, acted.openbci_gui(36))
    assert doubts(report) == {"Units", "Bursts", "Channels"}
    assert report.figures["delivery_interval"] == pytest.approx(0.48, abs=0.02)
    assert "latency timer" in found["Bursts"].advice
    assert "choose a cap" in found["Channels"].advice


def test_lost_packets_are_counted_and_do_not_lower_the_rate(tmp_path):
    report, found = checked(tmp_path, acted.muselsl(36))
    assert found["Lost samples"].seen == "0.28 s lost or invalid, in 6 places."
    assert report.figures["measured_sfreq"] == pytest.approx(256, abs=0.1)


@pytest.mark.parametrize(("seconds", "topic"), [(1.1, "Rate"), (20, "Lost samples")])
def test_a_sender_that_falls_silent_fails_the_check(tmp_path, seconds, topic):
    assert topic in doubts(checked(tmp_path, acted.steady(seconds, labels=LABELS))[0])


def test_a_channel_that_sees_no_flash_gives_no_latency(tmp_path):
    report, found = checked(tmp_path, acted.steady(36, labels=LABELS), photodiode="Oz")
    assert report.latency is None
    assert found["Screen delay"].seen == "Oz does not follow the flashes."


def test_a_check_of_format_1_opens_and_a_newer_or_damaged_one_is_refused(tmp_path):
    report = read_check(SAMPLE)
    assert (report.latency, len(report.findings), report.figures["sfreq"]) == (35, 8, 500)
    newer = json.dumps(json.loads(SAMPLE.read_text()) | {"format_version": 2})
    for text, cause in ((newer, "newer bcigui"), ("{", "damaged"), ("[]", "damaged")):
        (path := tmp_path / "check.json").write_text(text)
        with pytest.raises(BciguiError, match=cause):
            read_check(path)


def test_the_alarm_says_why_a_stream_is_not_used_until_ours_is_back(tmp_path):
    script = acted.steady(16, labels=LABELS)
    experiment, link = on(tmp_path, script.only(np.r_[:750, 2000:2750]))
    wait(experiment, 2.5)
    link.notices.append(Notice("stream_changed", "It sends 500 Hz."))
    wait(experiment, 2)
    assert present_alarm(experiment).text == "The amplifier is silent. It sends 500 Hz."
    wait(experiment, 4)
    assert present_alarm(experiment) is None
    wait(experiment, 5)
    assert "Check its power" in present_alarm(experiment).text


def test_an_unattended_recording_marks_and_names_a_failing_electrode(tmp_path):
    script = acted.steady(12, labels=LABELS)
    script.values[1250:, 1] = 0
    recorded = unattended.record(on(tmp_path, script)[0], "rest", 10, threading.Event())
    recording = read_recording(recorded.path)
    (event,) = recording.events
    assert (event.label, event.details["channel"]) == (ELECTRODE_FAILED, "C3")
    assert 1250 < event.sample < 1750
    assert [(f.channel, f.fault) for f in recording.run.electrode_failures] == [("C3", "flat")]
    (notice,) = recorded.warnings
    assert (notice.code, notice.message[:20]) == ("electrode_failed", "Electrode C3 is flat")
