"""One HTTP server on one socket: uvicorn, set up for this service."""

import socket
from contextlib import closing

import uvicorn
from threadpoolctl import threadpool_limits

from app.server.application import create_app
from app.settings import Settings

# Under Docker's ten seconds between SIGTERM and SIGKILL.
GRACE_SECONDS = 8
# Above the idle time of common proxies, so that they close a connection before we do.
_KEEP_ALIVE_SECONDS = 75


class HttpServer(uvicorn.Server):
    def __init__(self, settings: Settings) -> None:
        self.app = create_app(settings)
        super().__init__(
            uvicorn.Config(
                self.app,
                workers=settings.workers,
                ws="none",
                log_config=None,
                access_log=False,
                server_header=False,
                timeout_keep_alive=_KEEP_ALIVE_SECONDS,
                timeout_graceful_shutdown=GRACE_SECONDS,
            )
        )

    def serve_on(self, listener: socket.socket) -> None:
        """Answer requests until `stop` is called or a signal arrives."""
        # The matrices are small: more BLAS threads only take cores from other requests.
        with closing(self.app.state.database), threadpool_limits(limits=1):
            self.run([listener])

    def stop(self) -> None:
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.app.state.closing.set()  # long-polls answer `wait` and so hold up nothing
        await super().shutdown(sockets)
