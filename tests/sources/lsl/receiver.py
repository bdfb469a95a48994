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

from bcigui.eeg.scalp.positions import standard_sites
from bcigui.sources.lsl.stream import open_stream
from tests.sources.capture import Capture
from tests.sources.lsl.sender import STREAMS

N_PORTS = 128


def own_ports(folder):
    """Write the loopback configuration with ports that nothing uses, and return its path."""
    candidates = (20_000 + (os.getpid() + turn) % 64 * (N_PORTS + 1) for turn in range(64))
    first = next(filter(are_free, candidates))
    ports = f"[ports]\nMulticastPort = {first}\nBasePort = {first + 1}\nPortRange = {N_PORTS}"
    path = folder / "lsl.cfg"
    path.write_text(Path(os.environ["LSLAPICFG"]).read_text().replace("[ports]", ports))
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
    standard_sites()  # imports MNE now, not while the streams are being timed
    gc.freeze()
    with ThreadPoolExecutor(len(STREAMS)) as pool:
        captures = pool.map(lambda key: (key, receive(sys.argv[1], key)), STREAMS)
        Path(sys.argv[2]).write_bytes(pickle.dumps(dict(captures)))
