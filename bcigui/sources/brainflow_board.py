"""Amplifiers that BrainFlow drives."""

import contextlib
import time
import weakref
from dataclasses import dataclass
from typing import Any

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import Marker
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.errors import BciguiError, Notice, listing
from bcigui.settings import check, setting
from bcigui.sources.amplifier import Amplifier
from bcigui.sources.header import Header
from bcigui.sources.source import SourceKind
from bcigui.sources.timing.clock import unix_time

_POLL = 0.002  # s; BrainFlow has no call that waits for samples
_BUFFER = 60  # s
_NOT_AMPLIFIERS = ("NO_BOARD", "STREAMING_BOARD", "PLAYBACK_FILE_BOARD")
_PARAMETERS = ("serial_port", "mac_address", "serial_number", "ip_address", "ip_port", "other_info")
# BrainFlow's groups of rows, with the name and the type that we give each. Many boards list
# their EEG rows under EOG, EMG and ECG as well, so a row belongs to the first group that has it.
_INPUTS = {
    "eog_channels": ("EOG", "EOG"),
    "emg_channels": ("EMG", "EMG"),
    "ecg_channels": ("ECG", "Misc"),
    "exg_channels": ("Bipolar", "Misc"),
    "analog_channels": ("Analog", "Misc"),
    "other_channels": ("Other", "Misc"),
    "gyro_channels": ("Gyro", "Misc"),
    "eda_channels": ("EDA", "Misc"),
    "ppg_channels": ("PPG", "Misc"),
}


@dataclass(frozen=True)
class BoardSettings:
    """Which board, and how to reach it. Most boards need one of the addresses, or none."""

    board: str = setting("SYNTHETIC_BOARD", "Board", "BrainFlow's name or number for the board.")
    serial_port: str = setting("", "Serial port", "Of a dongle or cable: COM3, /dev/ttyUSB0.")
    mac_address: str = setting("", "MAC address", "Of a Bluetooth board.", advanced=True)
    serial_number: str = setting("", "Serial number", "To choose among boards.", advanced=True)
    ip_address: str = setting("", "IP address", "Of a Wi-Fi board.", advanced=True)
    ip_port: int = setting(0, "IP port", "Of a Wi-Fi board.", limits=(0, 65535), advanced=True)
    other_info: str = setting(
        "", "Other info", "BrainFlow's other_info, which a few boards need.", advanced=True
    )
    config_board: str = setting(
        "",
        "Board commands",
        "Sent with BrainFlow's config_board before the board starts; separate several with "
        "semicolons. For example, /2 turns on a Cyton's analog inputs.",
        advanced=True,
    )

    def __post_init__(self) -> None:
        check(self)


def board_names() -> list[str]:
    """Return BrainFlow's names for the boards that have EEG channels."""
    brainflow = _load_brainflow()
    return sorted(
        board.name
        for board in brainflow.BoardIds
        if board.name not in _NOT_AMPLIFIERS and "eeg_channels" in _describe(brainflow, board.value)
    )


def open_board(settings: BoardSettings) -> Amplifier:
    """Connect to a board and start it."""
    return Amplifier.over(_BoardLink(settings))


class _BoardLink:
    def __init__(self, settings: BoardSettings) -> None:
        brainflow = _load_brainflow()
        self._failure = brainflow.BrainFlowError
        board_id = _board_id(brainflow, settings.board)
        description = _describe(brainflow, board_id)
        channels = board_channels(description)
        self._rows, self._stamp_row = list(channels), description["timestamp_channel"]
        name, sfreq = description["name"], float(description["sampling_rate"])
        key = f"brainflow:{board_id}:{settings.serial_number or settings.mac_address}"
        is_synthetic = board_id == brainflow.BoardIds.SYNTHETIC_BOARD.value
        stands_for: SourceKind | None = "simulator" if is_synthetic else None
        self.header = Header(name, "brainflow", key, sfreq, tuple(channels.values()), 0, stands_for)
        self._correction = self.now() - unix_time()  # BrainFlow stamps in Unix time
        parameters = brainflow.BrainFlowInputParams()
        for field in _PARAMETERS:
            setattr(parameters, field, getattr(settings, field))
        self._board = _shim(brainflow, board_id, parameters)
        self._start(round(_BUFFER * sfreq), settings.config_board)

    def now(self) -> float:
        return time.perf_counter()

    def pull(self, timeout: float) -> tuple[Array, Array]:
        if not self._release.alive:  # the board may belong to a new connection by now
            raise BciguiError(f'"{self.header.name}" is disconnected. To go on, connect again.')
        deadline = self.now() + timeout
        try:
            while not self._board.get_board_data_count() and self.now() < deadline:
                time.sleep(_POLL)
            rows = self._board.get_board_data()
        except self._failure as error:
            raise BciguiError(
                f'BrainFlow has lost "{self.header.name}" ({error}). Check the board\'s battery '
                "and cable, then connect again."
            ) from error
        return rows[self._rows].T, rows[self._stamp_row]

    def correction(self, timeout: float = 0.0) -> float:
        return self._correction

    def markers(self, sample_offset: float) -> list[Marker]:
        return []  # a board's markers come in a channel

    def take_notices(self) -> list[Notice]:
        return []

    def close(self) -> None:
        self._release()

    def _start(self, buffer: int, commands: str) -> None:
        prepared = False
        try:
            self._board.prepare_session()
            prepared = True
            # This runs once: at `close`, or else when the link is let go.
            self._release = weakref.finalize(self, _release, self._board, self._failure)
            for command in filter(None, map(str.strip, commands.split(";"))):
                self._configure(command)
            self._board.start_stream(buffer)
        except self._failure as error:
            if prepared:
                self.close()
            raise BciguiError(
                f'BrainFlow could not start "{self.header.name}" ({error}). Check that the board '
                "is on, that its port or address is right, and that no other program is using it."
            ) from error

    def _configure(self, command: str) -> None:
        try:
            # Some boards answer in bytes that are no text, and the answer is of no use here.
            with contextlib.suppress(UnicodeDecodeError):
                self._board.config_board(command)
        except self._failure as error:
            self.close()
            raise BciguiError(
                f'"{self.header.name}" refused the command "{command}" ({error}). Correct it under '
                "Board commands; BrainFlow's page on this board lists what it takes."
            ) from error


def _shim(brainflow: Any, board_id: int, parameters: Any) -> Any:
    """Return a `BoardShim` that does not release its board when it is garbage-collected.

    BrainFlow knows a session only by its board and parameters. An old or a refused shim would
    therefore end the session of whichever connection has the same board at that moment.
    """

    class Shim(brainflow.BoardShim):
        def __del__(self) -> None:
            pass

    return Shim(board_id, parameters)


def _release(board: Any, failure: type[Exception]) -> None:
    with contextlib.suppress(failure):  # it may be unplugged already
        board.release_session()


def _load_brainflow() -> Any:
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()  # also loads its library
    except (ImportError, OSError) as error:
        raise BciguiError(
            f"BrainFlow is not installed, or cannot be loaded ({error}). In bcigui's folder, "
            'install it with: pip install ".[brainflow]"'
        ) from error
    return board_shim


def _describe(brainflow: Any, board_id: int) -> dict[str, Any]:
    try:
        return dict(brainflow.BoardShim.get_board_descr(board_id))
    except brainflow.BrainFlowError:
        return {}


def _board_id(brainflow: Any, board: str) -> int:
    wanted, names = board.strip().upper(), board_names()
    for name in names:
        board_id = int(brainflow.BoardIds[name].value)
        if wanted in (name, name.removesuffix("_BOARD"), str(board_id)):
            return board_id
    raise BciguiError(f'BrainFlow has no EEG board "{board}". It has {listing(names, most=100)}.')


def board_channels(description: dict[str, Any]) -> dict[int, DeclaredChannel]:
    """Return the rows to record, and what each holds, from BrainFlow's description of a board."""
    names = iter(description.get("eeg_names", "").split(","))
    channels = {
        row: DeclaredChannel(next(names, ""), "EEG", "µV") for row in description["eeg_channels"]
    }
    for axis, row in zip("XYZ", description.get("accel_channels", []), strict=False):
        channels[row] = DeclaredChannel(f"Accel {axis}", "Misc")
    for key, name in (("package_num_channel", "Packet"), ("marker_channel", "Marker")):
        if key in description:
            channels.setdefault(description[key], DeclaredChannel(name, "Misc"))
    if description["name"].startswith("AntNeuro"):
        for row in description.get("other_channels", [])[:1]:
            channels[row] = DeclaredChannel("Trigger", "Trigger")
    for key, (name, kind) in _INPUTS.items():
        rows = [row for row in description.get(key, []) if row not in channels]
        for number, row in enumerate(rows, 1):
            channels[row] = DeclaredChannel(
                f"{name} {number}", kind, "" if kind == "Misc" else "µV"
            )
    return channels
