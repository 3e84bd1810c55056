"""Puts the lab's authorities at a distance: python3 -m bench.relay SECONDS PORT ADDRESS...

What arrives on port 53 of each address goes to PORT of that address, SECONDS later.
"""

import asyncio
import contextlib
import itertools
import socket
import sys


class DatagramRelay:
    def __init__(self, delay: float, address: str, port: int):
        self.delay, self.loop = delay, asyncio.get_running_loop()
        self.front, self.back = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self.front.bind((address, 53))
        self.back.connect((address, port))
        self.ids = itertools.cycle(range(65536))
        self.clients: dict[bytes, tuple[bytes, tuple[str, int]]] = {}
        self.loop.add_reader(self.front, self.on_query)
        self.loop.add_reader(self.back, self.on_reply)

    def on_query(self) -> None:
        query, client = self.front.recvfrom(65535)
        own_id = next(self.ids).to_bytes(2, "big")
        self.clients[own_id] = query[:2], client
        self.loop.call_later(self.delay, self.back.send, own_id + query[2:])

    def on_reply(self) -> None:
        reply = self.back.recv(65535)
        client_id, client = self.clients.pop(reply[:2])
        self.front.sendto(client_id + reply[2:], client)


async def copy(source: asyncio.StreamReader, target: asyncio.StreamWriter, delay: float) -> None:
    loop = asyncio.get_running_loop()
    with contextlib.suppress(ConnectionError):
        while data := await source.read(65535):
            loop.call_later(delay, target.write, data)
    loop.call_later(delay, target.close)


async def serve(delay: float, port: int, addresses: list[str]) -> None:
    async def on_connection(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await asyncio.sleep(delay)  # The handshake's round trip.
        address = writer.get_extra_info("sockname")[0]
        back_reader, back_writer = await asyncio.open_connection(address, port)
        await asyncio.gather(copy(reader, back_writer, delay), copy(back_reader, writer, 0))

    for address in addresses:
        DatagramRelay(delay, address, port)
    server = await asyncio.start_server(on_connection, addresses, 53)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(serve(float(sys.argv[1]), int(sys.argv[2]), sys.argv[3:]))
