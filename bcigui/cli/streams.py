"""The commands that work on LSL streams: stream, record and decode."""

import contextlib
import signal
import threading
from argparse import Namespace
from collections.abc import Iterator

from bcigui.cli.files import read_file
from bcigui.cli.result import Result
from bcigui.errors import BciguiError, Notice
from bcigui.session import unattended
from bcigui.session.experiment import Experiment, Mode
from bcigui.session.study.subject import ModelInUse
from bcigui.session.unattended import CuedSubject
from bcigui.sources.lsl.outlets import broadcast
from bcigui.sources.lsl.stream import open_stream
from bcigui.sources.replay import Replay
from bcigui.sources.source import Source
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.model_file import load_model
from bcigui.storage.opening.channel_table import apply_channel_table, read_channel_table
from bcigui.storage.preferences import Preferences
from bcigui.storage.recording.recovery import recover


def stream(arguments: Namespace) -> Result:
    source: Source
    if arguments.file:
        source = Replay(read_file(arguments.file, arguments))
    else:
        source = CuedSubject(arguments.subject, arguments.seed)
        _correct(source, arguments)
    wait = bool(arguments.file) and not arguments.no_wait
    name, start = arguments.name, " from the first connection on" if wait else ""
    with _until_interrupted(arguments.seconds) as stop:
        print(f'Streaming "{name}" and "{name}-markers"{start}. Ctrl+C stops.', flush=True)
        broadcast(source, name, stop, wait)
    return Result({"name": name}, [f'"{name}" has ended.'], source.info.notices)


def record(arguments: Namespace) -> Result:
    session = SessionPath(arguments.out, arguments.subject, arguments.session)
    recovered = recover(session.folder.parents[2])
    with _connected(arguments, arguments.markers) as experiment, _until_interrupted() as stop:
        experiment.session.move(session)
        print(f'Recording "{arguments.stream}". Ctrl+C stops early.', flush=True)
        recorded = unattended.record(experiment, arguments.task, arguments.seconds, stop)
        warnings = [*recovered, *_source_warnings(experiment), *recorded.warnings]
    values = {"file": str(recorded.path), "n_samples": recorded.n_samples}
    line = f'Recorded {recorded.n_samples} samples in "{recorded.path}".'
    return Result(values, [line], warnings)


def decode(arguments: Namespace) -> Result:
    model = ModelInUse(*load_model(arguments.model))
    with _connected(arguments) as experiment, _until_interrupted() as stop:
        experiment.set_learner("adapt" if arguments.adapt else "keep")
        experiment.models.use(model)
        if not experiment.decoder:
            raise BciguiError(experiment.decoding.problem)
        live, decoder = experiment.decoder, experiment.decoder.decoder
        experiment.decoding.publish_output(arguments.name)
        assert experiment.decoding.control_outlet
        print(f'Publishing "{arguments.name}". Ctrl+C stops.', flush=True)
        with contextlib.closing(experiment.decoding.control_outlet):
            unattended.decode(experiment, arguments.seconds, stop)
            live.close()
        warnings = [*_source_warnings(experiment), *decoder.warnings]
        warnings += model.model.classifier.doubts() if model.model.classifier else []
        if problem := live.last_scoring_problem:
            warnings.append(Notice("plugin_failed", f"{problem} The output was held there."))
    n_samples = decoder.n_samples
    return Result({"n_samples": n_samples}, [f"Decoded {n_samples} samples."], warnings)


@contextlib.contextmanager
def _connected(arguments: Namespace, markers: str | None = None) -> Iterator[Experiment]:
    """Yield an experiment on the stream. It neither reads nor changes the user's preferences."""
    if arguments.channels:
        read_channel_table(arguments.channels)  # a bad table need not wait for the stream
    with contextlib.closing(Experiment(Preferences(), Mode(threaded=False))) as experiment:
        experiment.changes.message.connect(_raise_errors)
        source = open_stream(arguments.stream, markers, arguments.timeout)
        experiment.connection.attach(source)
        _correct(source, arguments, arguments.scale)
        yield experiment


def _raise_errors(text: str, level: str) -> None:
    if level == "error":
        raise BciguiError(text)


def _source_warnings(experiment: Experiment) -> list[Notice]:
    experiment.connection.report_problems()
    return experiment.connection.notices


def _correct(source: Source, arguments: Namespace, scale: float | None = None) -> None:
    channels = source.info.channels
    if arguments.channels:
        channels = tuple(apply_channel_table(arguments.channels, channels))
    source.set_scale(scale or source.info.microvolts_per_value, channels)


@contextlib.contextmanager
def _until_interrupted(seconds: float | None = None) -> Iterator[threading.Event]:
    """Yield an event that Ctrl+C, a request to terminate, or the end of `seconds` sets."""
    stop = threading.Event()
    timer = threading.Timer(min(seconds or 1e6, 1e6), stop.set)
    if seconds:
        timer.start()
    kinds = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(kind, lambda *_: stop.set()) for kind in kinds]
    try:
        yield stop
    finally:
        timer.cancel()
        for kind, handler in zip(kinds, before, strict=True):
            signal.signal(kind, handler)
