"""Tones that mark the start and the end of a cue."""

import numpy as np
from PyQt6.QtCore import QBuffer, QIODevice

_RATE = 48_000  # Hz
_LENGTH = 0.09  # s
_PITCH = {True: 880.0, False: 440.0}  # Hz at the start and at the end, the same for every class


def tone(pitch: float) -> bytes:
    """Return a short, soft beep as 16-bit mono samples."""
    n = round(_LENGTH * _RATE)
    wave = np.sin(2 * np.pi * pitch * np.arange(n) / _RATE) * np.hanning(n)
    return (0.4 * 2**15 * wave).astype(np.int16).tobytes()


class SoundCues:
    """Silent where QtMultimedia does not load or finds no audio device."""

    def __init__(self) -> None:
        self.available = False
        try:
            from PyQt6.QtMultimedia import QAudioFormat, QAudioSink, QMediaDevices
        except ImportError:
            return
        device, audio_format = QMediaDevices.defaultAudioOutput(), QAudioFormat()
        audio_format.setSampleRate(_RATE)
        audio_format.setChannelCount(1)
        audio_format.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        if not device.isNull() and device.isFormatSupported(audio_format):
            self._sink = QAudioSink(device, audio_format)
            self._buffer = QBuffer(self._sink)
            self.available = True

    def play(self, start: bool) -> None:
        if self.available:
            self._sink.stop()
            self._buffer.close()
            self._buffer.setData(tone(_PITCH[start]))
            self._buffer.open(QIODevice.OpenModeFlag.ReadOnly)
            self._sink.start(self._buffer)
