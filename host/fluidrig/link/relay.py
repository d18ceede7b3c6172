"""Lets other commands reach a controller whose port this program holds. To them, it is the board."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from fluidrig.errors import RigError
from fluidrig.link.channel import Channel
from fluidrig.link.controller import Controller
from fluidrig.link.description import Update
from fluidrig.link.frames import Frame, encode_json
from fluidrig.link.ports import RELAY
from fluidrig.link.registry import Entry
from fluidrig.link.server import LocalServer

SOURCE = "another terminal"
HANDOVER_S = 6.0  # the new owner has this long to take the port


class Relay:
    def __init__(self, controller: Controller, owner: str, is_recorded: Callable[[], bool] = lambda: False) -> None:
        """`owner` is the command that holds the port. Only `monitor` gives it up on request."""
        self._controller = controller
        self._link = controller.link
        self._owner = owner
        self._server: LocalServer | None = None
        self._holds = ""
        self._is_recorded = is_recorded
        self._asked: Channel | None = None
        self._link.on_update.append(self._mirror)

    def poll(self) -> None:
        """Serve while this program has the port itself."""
        channel = self._link.channel
        holds = channel.address if channel and not channel.address.startswith(RELAY) else ""
        if channel and not holds and self._owner != "monitor" and channel is not self._asked:
            self._asked = channel  # after an outage, a monitor was the first to find the port
            with suppress(RigError, OSError):
                channel.request("release")
        if holds != self._holds:
            self.close()
            self._holds = holds
            if holds:
                self._server = LocalServer(Entry("relay", RELAY, holds=holds, owner=self._owner), self._answer)
        if self._server:
            self._server.poll()

    def close(self) -> None:
        if self._server:
            self._server.close()
        self._server, self._holds = None, ""

    def _mirror(self, update: Update) -> None:
        if self._server:
            self._server.broadcast(lambda: self._line(update))

    def _line(self, update: Update) -> bytes:
        return encode_json(update.sequence, "update", [self._link.identity["boot"], update.tick, *update.counts])

    def _answer(self, frame: Frame) -> bytes:
        try:
            if frame.kind == "replay":
                updates = [update for update in self._link.recent if update.sequence >= int(frame.body)][-120:]
                oldest = updates[0].sequence if updates else self._link.sequencer.expected
                return encode_json(frame.sequence, "reply", oldest) + b"".join(map(self._line, updates))
            return encode_json(frame.sequence, "reply", self._execute(frame))
        except (RigError, ValueError) as error:
            return encode_json(frame.sequence, "error", str(error))

    def _execute(self, frame: Frame) -> Any:
        link, verb, body = self._link, frame.kind, frame.body
        if verb in ("hello", "ping", "bye"):
            return link.identity | {"uptime": link.uptime_ms, "next": link.sequencer.expected, "owner": self._owner}
        if verb == "describe":
            return link.description.items[int(body)] if 0 <= int(body) < len(link.description.items) else None
        if verb in ("change", "do"):
            return self._controller.command(verb, body, SOURCE, patience=0)
        if verb == "note":
            link.announce("note", str(frame.payload()), source=SOURCE)
            return self._is_recorded()
        if verb == "release" and self._owner == "monitor":
            return link.drop("another command asked for the port", retry_in=HANDOVER_S)
        return link.request(verb, body, patience=0)
