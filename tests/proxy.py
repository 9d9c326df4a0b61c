"""A TCP proxy on loopback, in place of a TLS front or of a name that follows a failover."""

import asyncio
from contextlib import contextmanager, suppress
from threading import Thread


@contextmanager
def proxy(target_port, tls=None):
    """Yields its own port. `target_port()` is asked for each new connection, and the old ones stay where they are."""

    async def copy(reader, writer):
        with suppress(OSError):
            while data := await reader.read(65_536):
                writer.write(data)
        writer.close()

    async def relay(reader, writer):
        inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", target_port())
        await asyncio.gather(copy(reader, inner_writer), copy(inner_reader, writer))

    with asyncio.Runner() as runner:
        server, stop = runner.run(asyncio.start_server(relay, "127.0.0.1", 0, ssl=tls)), asyncio.Event()
        thread = Thread(target=runner.run, args=[stop.wait()])
        thread.start()
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            runner.get_loop().call_soon_threadsafe(stop.set)
            thread.join()
            server.close()
