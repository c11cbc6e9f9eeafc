"""The listening socket, opened first so that a taken port stops the start before any change."""

import errno
import socket
import time

from app.server.errors import StartupError

# Workers of a server that was just killed need a moment to let go of the port.
_PATIENCE_SECONDS = 2.0
_HOST_REMEDY = "give --host an address of this machine, such as 127.0.0.1 or 0.0.0.0"
_REMEDIES = {
    errno.EADDRINUSE: "the port is in use; stop what listens there, or choose another with --port",
    errno.EACCES: "this user may not use the port; choose one above 1023 with --port",
}


def listen(host: str, port: int) -> socket.socket:
    """Listen on the address; port 0 takes a free one."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return _open(host, port)
        except (OSError, UnicodeError) as error:
            code = getattr(error, "errno", 0)
            if code != errno.EADDRINUSE or time.monotonic() > deadline:
                remedy = _REMEDIES.get(code, f"{error}; {_HOST_REMEDY}")
                raise StartupError(f"cannot listen on {host} port {port}: {remedy}") from error
        time.sleep(0.1)


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _open(host: str, port: int) -> socket.socket:
    candidates = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    family, _, _, _, address = min(candidates, key=lambda found: found[0] != socket.AF_INET)
    both_families = host == "::" and socket.has_dualstack_ipv6()
    listener = socket.create_server(address, family=family, dualstack_ipv6=both_families)
    # Connections inherit this. Without it, each answer can wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
