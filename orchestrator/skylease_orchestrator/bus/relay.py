"""The bus's loop: receive a batch, check it, commit it to the trace, and relay it.

Nothing is relayed before it is committed. So however the bus dies, the trace holds every message
that any agent has heard.
"""

import subprocess
import sys
import time
from itertools import islice
from pathlib import Path

import structlog

from skylease_orchestrator.bus.access_control import AccessControl, may_hear
from skylease_orchestrator.bus.lockstep_recording import LockstepRecording
from skylease_orchestrator.bus.recording import Recording
from skylease_orchestrator.bus.sockets import Sockets
from skylease_orchestrator.files import folder_name
from skylease_orchestrator.runners.common.validation import DropError, Reason
from skylease_orchestrator.runners.live.loop import Loop
from skylease_protocol import topics
from skylease_protocol.codec import Message, encode
from skylease_protocol.fields import Body
from skylease_protocol.messages.observation import Dropped
from skylease_protocol.messages.session import Close, Open, Ping, Pong, Status
from skylease_protocol.names import BUS, Owner

_BATCH = 256
_HOUSEKEEPING_S = 1.0
# A run whose orchestrator has ticked this recently is not given up for another.
_ALIVE_S = 3.0
# If the launcher dies, every process stops at once. The bus stays to record their last messages.
_ORPHAN_GRACE_S = 8.0


class Relay:
    """With `one_run`, it records one run in `folder` and exits. Otherwise each gets a subfolder."""

    def __init__(
        self,
        loop: Loop,
        sockets: Sockets,
        folder: Path,
        one_run: bool,
        limit_mb: float | None = None,
    ) -> None:
        self._loop, self._sockets, self._folder, self._one_run = loop, sockets, folder, one_run
        self._limit_mb = limit_mb
        self._result_writers: list[subprocess.Popen[bytes]] = []
        self._log = structlog.get_logger().bind(agent=BUS)
        self._recording: Recording | None = None
        self._access_between_runs = AccessControl()
        self._drops: dict[tuple[str, Reason], tuple[int, str]] = {}
        self._outsiders: dict[str, str] = {}
        """The address from which each outside operator's key last pinged."""
        self._exit_at_s = float("inf")

    def serve(self) -> None:
        self._log.info("listening", address=str(self._sockets.address))
        housekeeping_at_s = 0.0
        while (wall_s := time.monotonic()) < self._exit_at_s:
            if wall_s >= housekeeping_at_s:
                housekeeping_at_s = wall_s + _HOUSEKEEPING_S
                self._do_housekeeping()
            self._relay()
            wait_s = min(
                housekeeping_at_s - wall_s, self._recording.wait_s if self._recording else 1.0
            )
            if self._recording:
                self._recording.before_wait(max(wait_s, 0.0))
            self._sockets.serve_peers(self._loop.poll(wait_s), self._allow)
            self._receive()
            if self._loop.stopping:
                grace_s = _ORPHAN_GRACE_S if self._loop.orphaned and self._recording else 0.0
                self._exit_at_s = min(self._exit_at_s, wall_s + grace_s)
        self._close()
        for process in self._result_writers:
            process.wait()

    def _do_housekeeping(self) -> None:
        self._loop.show_health()
        self._report_drops()
        self._result_writers = [
            process for process in self._result_writers if process.poll() is None
        ]
        if self._recording:
            self._recording.do_housekeeping()

    def _receive(self) -> None:
        wall_s = time.monotonic()
        for owner, frames in islice(self._sockets.receive(), _BATCH):
            access = self._recording.access if self._recording else self._access_between_runs
            try:
                message = access.check(owner, frames, wall_s)
                if owner and owner.operator and isinstance(message.body, Ping):
                    self._outsiders[str(owner)] = message.sender
                self._on_message(message, frames[1])
            except DropError as drop:
                self._count(owner, drop.reason, str(drop))

    def _relay(self) -> None:
        if self._recording:
            for topic, payload in self._recording.commit():
                self._sockets.send(topic, payload)

    def _on_message(self, message: Message, payload: bytes) -> None:
        body, recording = message.body, self._recording
        if isinstance(body, Ping):
            run, halt = (recording.run, recording.halt) if recording else ("", None)
            pong = Pong(echo_unix_s=body.unix_s, unix_s=time.time(), run=run, halt=halt)
            self._tell(pong, message.sender)
        elif isinstance(body, Open):
            self._open(body)
        elif isinstance(body, Close):
            if recording and body.run == recording.run:
                self._close()
                if self._one_run:
                    self._exit_at_s = 0.0
        elif recording and isinstance(body, Status):
            recording.take_status(message.sender, body)
        elif recording:
            recording.take(message, payload)

    def _tell(self, body: Body, address: str) -> None:
        """Send something that is about the link, and is not recorded."""
        self._sockets.send(topics.pack(address, 0, 0), encode(Message(body, BUS, address)))

    def _open(self, opening: Open) -> None:
        if current := self._recording:
            if current.run == opening.run:
                return
            if self._one_run or time.monotonic() < current.ticked_wall_s + _ALIVE_S:
                raise DropError("forbidden", f"the bus is recording {current.run}")
            self._close()
        folder = self._folder if self._one_run else self._folder / folder_name(opening.run)
        kind = LockstepRecording if opening.clock.lockstep else Recording
        self._recording = kind(opening, folder, self._limit_mb)
        # Messages that were refused before the run opened show in the trace as gaps instead.
        self._drops = {key: drop for key, drop in self._drops.items() if key[1] != "forbidden"}
        self._log.info("recording", run=opening.run, folder=str(folder))

    def _close(self) -> None:
        if recording := self._recording:
            self._report_drops()
            self._relay()
            self._recording = None
            recording.close()
            self._log.info("closed", run=recording.run, folder=str(recording.folder))
            if self._loop.orphaned or not self._loop.launched:  # A launcher does this itself.
                self._write_results(recording.folder)

    def _write_results(self, folder: Path) -> None:
        """The results need NumPy, for which the bus has neither the memory nor the time."""
        command = [sys.executable, "-P", "-m", "skylease_orchestrator.analysis", str(folder)]
        try:
            self._result_writers.append(subprocess.Popen(command, start_new_session=True))
        except OSError as error:
            remedy = f"skylease trace summary {folder} --write"
            self._log.warning("cannot write the results", cause=error.strerror, remedy=remedy)

    def _allow(self, owner: Owner | None, subscription: bytes) -> bool:
        if not (allowed := may_hear(owner, subscription)):
            self._count(owner, "forbidden", f"a subscription to {subscription[:80]!r}")
        return allowed

    def _count(self, owner: Owner | None, reason: Reason, detail: str) -> None:
        key = str(owner or "anyone"), reason
        count, first = self._drops.get(key, (0, detail[:500]))
        self._drops[key] = count + 1, first

    def _report_drops(self) -> None:
        """Once a second, so that bad frames cannot flood the log or the trace either."""
        drops, self._drops = self._drops, {}
        for (owner, reason), (count, detail) in drops.items():
            dropped = Dropped(owner=owner, reason=reason, count=count, detail=detail)
            self._log.warning("dropped", **dropped.model_dump())
            if self._recording:
                self._recording.report(dropped)
            if address := self._outsiders.get(owner):  # It cannot read our log.
                self._tell(dropped, address)
