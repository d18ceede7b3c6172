"""Lets someone at another terminal work the valves, and read the instruments, of a rig that `emulate` serves."""

import json
from collections.abc import Sequence
from contextlib import closing
from typing import Self

from fluidrig.emulator.person import Person
from fluidrig.errors import InputError, RigError
from fluidrig.link import registry
from fluidrig.link.channel import Channel, RefusedError
from fluidrig.link.controller import Controller
from fluidrig.link.frames import Frame, encode_json
from fluidrig.link.ports import RELAY, Computer
from fluidrig.link.server import LocalServer


def serve_hands(person: Person, emulator_id: str) -> LocalServer:
    def answer(frame: Frame) -> bytes:
        try:
            return encode_json(frame.sequence, "reply", person.act(frame.kind, str(frame.payload())))
        except ValueError as error:
            return encode_json(frame.sequence, "error", str(error))

    return LocalServer(registry.Entry("hands", RELAY, owner=emulator_id), answer)


class RemoteHands:
    def __init__(self, address: str) -> None:
        self._address = address

    @classmethod
    def behind(cls, controllers: Sequence[Controller]) -> Self | None:
        """The hands of the emulator that serves these controllers, if one does."""
        addresses = {controller.link.channel.address for controller in controllers if controller.link.channel}
        entries = registry.entries()
        emulators = {entry.owner for entry in entries if entry.kind == "emulator" and entry.address in addresses}
        return next((cls(e.address) for e in entries if e.kind == "hands" and e.owner in emulators), None)

    def act(self, action: str, subject: str) -> str:
        try:
            with closing(Channel(Computer(), self._address)) as channel:
                return channel.request(action, json.dumps(subject))
        except RefusedError as error:
            raise InputError(str(error)) from None
        except OSError as error:
            raise RigError(f"the emulator is gone ({error}). Start it again.") from None
