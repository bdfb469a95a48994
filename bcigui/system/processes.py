"""What a process gets from the system: its priority, its memory, and timers that are on time."""

import contextlib
import ctypes
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from bcigui.log import log_exception

_SYNCHRONIZE = 0x0010_0000  # the right to wait for a process
_TIMER_PERIOD = 1  # ms, in place of Windows' 15.6
_PROCESS_POWER_THROTTLING = 4  # the class of information, for SetProcessInformation
_EXECUTION_SPEED, _IGNORE_TIMER_RESOLUTION = 0x1, 0x4  # the two kinds of throttling
_USER_INITIATED, _LATENCY_CRITICAL = 0x00FF_FFFF, 0xFF_0000_0000  # macOS's NSActivityOptions


def spawn(module: str) -> "subprocess.Popen[bytes]":
    """Run a module in the background, with pipes to and from it. It should call `stand_back` first.

    Unlike `multiprocessing`, this does not run the program's main module a second time.
    """
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        creationflags=flags,
    )


def stand_back() -> None:
    """Lower this process's priority, since a run may be going on. On Windows, `spawn` has."""
    if sys.platform != "win32":
        os.nice(10)


def end_with(parent: int) -> None:
    """End this process as soon as its parent has ended, even if that was killed."""

    def watch() -> None:
        if sys.platform == "win32":
            kernel32 = ctypes.windll.kernel32
            kernel32.OpenProcess.restype = ctypes.c_void_p
            handle = ctypes.c_void_p(kernel32.OpenProcess(_SYNCHRONIZE, False, parent))
            kernel32.WaitForSingleObject(handle, -1)
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, name="parent", daemon=True).start()


def memory_limit() -> int:
    """Return the bytes that are installed, or fewer if the process is limited to those."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        is_known = ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(
            ctypes.byref(kilobytes)
        )
        return kilobytes.value * 1024 if is_known else sys.maxsize
    import resource

    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    allowed, _ = resource.getrlimit(resource.RLIMIT_AS)
    return installed if allowed == resource.RLIM_INFINITY else min(installed, allowed)


@contextlib.contextmanager
def precise_timers() -> Iterator[None]:
    """Within this block, timers are fine and the process is not slowed down to save power.

    That also holds while its windows are covered. Linux needs no request. If a system refuses,
    the block runs all the same.
    """
    with contextlib.ExitStack() as undo:
        try:
            if sys.platform == "win32":
                _ask_windows(ctypes.windll.winmm, ctypes.windll.kernel32, undo)
            elif sys.platform == "darwin":
                _ask_macos(undo)
        except (OSError, AttributeError) as error:
            log_exception("The system gives no precise timers", error)
        yield


def _ask_windows(winmm: Any, kernel32: Any, undo: contextlib.ExitStack) -> None:
    def forbid_throttling(kinds: int) -> bool:
        state = (ctypes.c_uint32 * 3)(1, kinds, 0)  # version, the kinds that we decide, those on
        this_process = ctypes.c_void_p(-1)
        return bool(
            kernel32.SetProcessInformation(
                this_process, _PROCESS_POWER_THROTTLING, state, ctypes.sizeof(state)
            )
        )

    if winmm.timeBeginPeriod(_TIMER_PERIOD) == 0:
        undo.callback(winmm.timeEndPeriod, _TIMER_PERIOD)
    # Only Windows 11 knows the second kind.
    if any(map(forbid_throttling, (_EXECUTION_SPEED | _IGNORE_TIMER_RESOLUTION, _EXECUTION_SPEED))):
        undo.callback(forbid_throttling, 0)


def _ask_macos(undo: contextlib.ExitStack) -> None:
    """Begin an activity of NSProcessInfo, which holds off App Nap and the merging of timers."""
    # Foundation brings the Objective-C runtime with it.
    runtime = ctypes.CDLL("/System/Library/Frameworks/Foundation.framework/Foundation")
    pointer = ctypes.c_void_p
    runtime.objc_getClass.restype = runtime.sel_registerName.restype = pointer

    def send(receiver: Any, selector: bytes, *arguments: Any) -> Any:
        # On Apple's processors, objc_msgSend must be called with the method's exact signature.
        signature = ctypes.CFUNCTYPE(pointer, pointer, pointer, *map(type, arguments))
        call = signature(("objc_msgSend", runtime))
        return pointer(call(receiver, runtime.sel_registerName(selector), *arguments))

    process = send(runtime.objc_getClass(b"NSProcessInfo"), b"processInfo")
    text = send(runtime.objc_getClass(b"NSString"), b"alloc")
    reason = send(text, b"initWithUTF8String:", ctypes.c_char_p(b"Working on live EEG"))
    undo.callback(send, reason, b"release")
    options = ctypes.c_uint64(_USER_INITIATED | _LATENCY_CRITICAL)
    activity = send(send(process, b"beginActivityWithOptions:reason:", options, reason), b"retain")
    undo.callback(send, activity, b"release")
    undo.callback(send, process, b"endActivity:", activity)
