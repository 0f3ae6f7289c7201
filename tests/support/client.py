"""A bare client of a test's own bus, which can send anything and subscribe to anything."""

import zmq

from skylease_protocol.codec import Message, decode, encode
from skylease_protocol.link import Address
from skylease_protocol.messages.session import Join, Ping, Pong, Welcome
from support.testbed import wait_for


class Client:
    """`name` is the address that it pings from. `heard` collects every message but pongs."""

    def __init__(self, address, key, name):
        host, port = Address.parse(address)
        self.name, self.life, self.heard, self.pongs, self._pings = name, 0, [], set(), 0
        self._context = zmq.Context()
        self.pub, self.sub = self._context.socket(zmq.PUB), self._context.socket(zmq.XSUB)
        self.pub.sndhwm = 0
        for offset, sock in enumerate((self.pub, self.sub)):
            if key:
                sock.curve_publickey, sock.curve_secretkey = (
                    key.public.encode(),
                    key.secret.encode(),
                )
                sock.curve_serverkey = key.bus_public.encode()
            sock.connect(f"tcp://{host}:{port + offset}")
        self.subscribe(f"{name}/")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._context.destroy(linger=0)

    def subscribe(self, topic):
        self.sub.send(b"\x01" + topic.encode())

    def send(self, body, to, sender=None, round=None):
        message = Message(body, sender or self.name, to, self.life, round=round)
        self.pub.send_multipart([to.encode(), encode(message)])

    def receive(self):
        while self.sub.poll(0):
            message = decode(self.sub.recv_multipart()[1])
            if isinstance(message.body, Pong):
                self.pongs.add(message.body.echo_unix_s)
            else:
                self.heard.append(message)
        return self.heard

    def answered(self):
        """Ping, and say whether any ping has been answered."""
        self.send(Ping(unix_s=self._pings), "bus")
        self.receive()
        return self._pings in self.pongs

    def sync(self):
        """Wait until the bus has dealt with all that was sent before."""
        self._pings += 1
        wait_for(self.answered, "a pong")
        return self

    def join(self):
        self.sync().send(Join(instance=self.name), "orchestrator")
        welcomes = wait_for(lambda: [m.body for m in self.receive() if isinstance(m.body, Welcome)])
        self.name, self.life = welcomes[0].name, welcomes[0].life
        self.subscribe(f"{self.name}/")
        return self.sync()
