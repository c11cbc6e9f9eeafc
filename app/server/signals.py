"""The signals that ask a server to stop."""

import signal
from collections.abc import Callable

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")  # SIGBREAK exists on Windows only


def on_stop_signal(stop: Callable[[], None]) -> None:
    """Call `stop` instead of dying.

    uvicorn handles these signals while it runs, and raises them again afterwards. With this
    handler in place, a stop that was asked for then ends with exit code 0.
    """
    for name in _STOP_SIGNALS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: stop())
