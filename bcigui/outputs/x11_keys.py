"""Typing characters on X11, whatever the keyboard's layouts.

pynput mistakes the second layout for the first one with AltGr, so a Russian letter arrives as the
Latin one on its key. It also sends characters as events that leave the keyboard's state alone, so
a game that polls never sees them.
"""

import time

from Xlib import X
from Xlib.display import Display
from Xlib.ext import xtest

from bcigui.errors import BciguiError

_LAYOUT_BITS = 0b11 << 13  # of the keyboard's state; 0 in the first layout
_MODIFIERS = X.ShiftMask | X.LockMask | X.ControlMask | X.Mod1Mask | X.Mod4Mask | X.Mod5Mask
_UNICODE = 0x01000000  # in the keysym of a character beyond Latin-1
_TIME_TO_READ = 0.25  # s that a program gets to look a key up, before the key's meaning changes


class X11Characters:
    """Presses a character's own key if it can, and else lends the character an unused key."""

    def __init__(self) -> None:
        self._display = Display()
        self._lent: dict[int, float] = {}  # keycode → when it was last released

    def tap(self, character: str, hold_time: float) -> None:
        state = self._display.screen().root.query_pointer().mask
        if state & _MODIFIERS:
            raise BciguiError(
                f'Caps Lock is on, or a key such as Ctrl is down, so "{character}" would arrive as '
                "something else."
            )
        keycode = self._keycode(character, is_first_layout=not state & _LAYOUT_BITS)
        try:
            xtest.fake_input(self._display, X.KeyPress, keycode)
            self._display.sync()
            time.sleep(hold_time)
        finally:
            xtest.fake_input(self._display, X.KeyRelease, keycode)
            self._display.sync()
        if keycode in self._lent:
            self._lent[keycode] = time.monotonic()

    def close(self) -> None:
        for keycode in self._lent:
            self._bind(keycode, X.NoSymbol)
        self._display.close()

    def _keycode(self, character: str, is_first_layout: bool) -> int:
        keysym = ord(character) | (_UNICODE if ord(character) > 0xFF else 0)
        info = self._display.display.info
        first, count = info.min_keycode, info.max_keycode - info.min_keycode + 1
        keys = dict(enumerate(self._display.get_keyboard_mapping(first, count), first))
        del keys[first]  # some programs take keycode 8 for no key
        for keycode, keysyms in keys.items():
            if keysyms[0] == keysym and (is_first_layout or set(keysyms) <= {keysym, X.NoSymbol}):
                return keycode
        unused = [keycode for keycode, keysyms in keys.items() if not any(keysyms)]
        if not (unused or self._lent):
            raise BciguiError(
                f'The keyboard has no key for "{character}", and no unused one to give it. '
                "Choose the keyboard's layout anew in the system's settings."
            )
        keycode = unused[0] if unused else min(self._lent, key=self._lent.__getitem__)
        self._bind(keycode, keysym)
        self._lent[keycode] = time.monotonic()
        return keycode

    def _bind(self, keycode: int, keysym: int) -> None:
        if keycode in self._lent:
            time.sleep(max(0.0, self._lent[keycode] + _TIME_TO_READ - time.monotonic()))
        self._display.change_keyboard_mapping(keycode, [(keysym, keysym)])
        self._display.sync()
