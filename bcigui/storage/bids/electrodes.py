"""The BIDS files that give other programs the electrode positions of a run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel
from bcigui.storage.bids.brainvision import file_names
from bcigui.storage.bids.paths import json_bytes, sidecar
from bcigui.storage.text import tsv

_HEAD_RADIUS = 0.095  # m, as in MNE's spherical montages
# BIDS's name for: x to the right ear, y to the nose, z up, and the origin between the ears.
_SPACE = "CapTrak"
_TABLE, _FRAME = f"space-{_SPACE}_electrodes.tsv", f"space-{_SPACE}_coordsystem.json"
OWN_TABLE = "electrodes.tsv"  # of one run; EEGLAB finds that only without `space`


def electrode_files(path: Path, channels: Sequence[Channel]) -> dict[Path, bytes]:
    """Return the files to add for the run `path`, with their contents.

    BIDS wants one table for a session. A run with other electrodes than that gets its own.
    """
    table = _table(channels)
    session = "_".join(path.name.split("_")[:2])
    shared = [f for f in path.parent.glob(f"{session}_*electrodes.tsv") if "_run-" not in f.name]
    if shared and (_is_edited(shared[0]) or shared[0].read_bytes() == table):
        return {}
    if shared:
        return {own_frame(path): _coordinate_system(), sidecar(path, OWN_TABLE): table}
    if not any(channel.type == "eeg" and channel.position for channel in channels):
        return {}
    return {
        path.with_name(f"{session}_{_FRAME}"): _coordinate_system(),
        path.with_name(f"{session}_{_TABLE}"): table,
    }


def own_frame(path: Path) -> Path:
    """Return the coordinate system of a run's own table. BIDS allows no `run` in its name."""
    return path.with_name(f"{path.name.rpartition('_run-')[0]}_coordsystem.json")


def lie_on_our_sphere(places: Array) -> bool:
    """Return whether (electrodes, 3) are as bcigui writes them, and so were not digitised."""
    radii = np.linalg.norm(places, axis=1)
    return bool(np.allclose(radii[np.isfinite(radii)], _HEAD_RADIUS, atol=2e-6))


def _is_edited(table: Path) -> bool:
    """Return whether someone has put positions of their own there."""
    rows = [line.split(b"\t")[1:4] for line in table.read_bytes().splitlines()[1:]]
    try:
        places = [[float(x), float(y), float(z)] for x, y, z in rows if x != b"n/a"]
    except ValueError:
        return True
    return not lie_on_our_sphere(np.reshape(places, (-1, 3)))


def _table(channels: Sequence[Channel]) -> bytes:
    """EEGLAB names the channels by row, so none before the last EEG channel may be left out.

    Those after it keep their names there, and a row would only make MNE-BIDS warn.
    """
    n_rows = max((n for n, channel in enumerate(channels, 1) if channel.type == "eeg"), default=1)
    rows = [
        [name, *(f"{_HEAD_RADIUS * x:.6f}" for x in channel.position)]
        if channel.type == "eeg" and channel.position
        else [name, "n/a", "n/a", "n/a"]
        for name, channel in zip(file_names(channels), channels, strict=True)
    ]
    return tsv([["name", "x", "y", "z"], *rows[:n_rows]])


def _coordinate_system() -> bytes:
    radius = _HEAD_RADIUS
    return json_bytes(
        {
            "EEGCoordinateSystem": _SPACE,
            "EEGCoordinateUnits": "m",
            "EEGCoordinateSystemDescription": (
                f"Not digitised on this head: each electrode lies on a sphere of {radius} m, in "
                "the direction that its name, the amplifier or the channel table gave."
            ),
            "AnatomicalLandmarkCoordinates": {
                "NAS": [0, radius, 0],
                "LPA": [-radius, 0, 0],
                "RPA": [radius, 0, 0],
            },
            "AnatomicalLandmarkCoordinateSystem": _SPACE,
            "AnatomicalLandmarkCoordinateUnits": "m",
        }
    )
