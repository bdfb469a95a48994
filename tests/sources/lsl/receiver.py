"""Receives all of the sender's streams at once: `python -m tests.sources.lsl.receiver PREFIX FILE`.

LSL's usual 32 ports cannot hold so many streams beside those of other tests, and liblsl reads its
configuration only once. So this is a process of its own, on ports of its own.
"""

import contextlib
import gc
import os
import pickle
import socket
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bcigui.eeg.positions import standard_sites
from bcigui.sources.lsl.stream import open_stream
from tests.sources.capture import Capture
from tests.sources.lsl.sender import STREAMS
from tests.wine import UNDER_WINE

N_PORTS = 128
PATIENCE = 800 if UNDER_WINE else 200  # s for a process that receives many streams


def side_by_side(receive, keys):
    """Return each key's result. Real time passes for each, so they are received all at once.

    Wine takes two at a time. It passes every datagram through one server process, and with plain
    pylsl, too, thirty searches at once then miss most of the streams.
    """
    standard_sites()  # imports MNE now, not while the streams are being timed
    gc.freeze()
    with ThreadPoolExecutor(2 if UNDER_WINE else len(keys)) as pool:
        return dict(zip(keys, pool.map(receive, keys), strict=True))


def own_ports(folder):
    """Write the loopback configuration with ports that nothing uses, and return its path."""
    candidates = (20_000 + (os.getpid() + turn) % 64 * (N_PORTS + 1) for turn in range(64))
    first = next(filter(are_free, candidates))
    ports = f"[ports]\nMulticastPort = {first}\nBasePort = {first + 1}\nPortRange = {N_PORTS}"
    path = folder / "lsl.cfg"
    path.write_text(Path(os.environ["LSLAPICFG"]).read_text("utf-8").replace("[ports]", ports))
    return path


def are_free(first):
    with contextlib.suppress(OSError):
        for port in range(first, first + N_PORTS + 1):
            with socket.socket(type=socket.SOCK_DGRAM) as trial:
                trial.bind(("127.0.0.1", port))
        return True
    return False


def receive(prefix, key):
    """Return five seconds of samples, or what went wrong."""
    stream = STREAMS[key]
    name = prefix + (f"{stream.name}@{stream.source_id}-1" if stream.name else key)
    try:
        with open_stream(name, f"{name}-markers" if stream.markers else None, 40) as source:
            capture = Capture(source).until(5 * stream.rate)
    except Exception:
        return traceback.format_exc()
    capture.source = None
    return capture


if __name__ == "__main__":
    captures = side_by_side(lambda key: receive(sys.argv[1], key), STREAMS)
    Path(sys.argv[2]).write_bytes(pickle.dumps(captures))
