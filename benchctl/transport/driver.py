"""The base of every remote driver: a PyMeasure instrument whose replies are parsed strictly."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar, Self

from pymeasure.instruments import Instrument

from benchctl.bench.bench_file import RoleSpec
from benchctl.bench.clock import Clock, RealClock
from benchctl.bench.device import Site
from benchctl.bench.roles import Role
from benchctl.bench.validation import Strict, validate
from benchctl.errors import InputError, InstrumentFault
from benchctl.transport.link import Link, LinkOptions, make_link
from benchctl.transport.port import Symptom, is_serial

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[Ee][+-]?[0-9]+)?"
READING = r"[+-]?[0-9]\.[0-9]+[Ee][+-][0-9]{2,3}"
"""A meter's reading always has an exponent, so one that lost its end cannot pass for another."""
OVERLOAD = 9e37
_MOST_STALE_REPLIES = 20
_LONGEST_BLOCK_BYTES = 1 << 24


class Driver(Instrument):  # type: ignore[misc]
    """Built from a ready adapter, so that `pymeasure.test.expected_protocol` can test it."""

    PLAYS: ClassVar[tuple[Any, ...]] = ()
    """The role kinds that the driver itself satisfies."""
    Options: ClassVar[type[LinkOptions]] = LinkOptions
    SERIAL_DEFAULTS: ClassVar[Mapping[str, Any]] = {}
    """Link options as the model leaves the factory, where RS-232 differs from its other ports."""
    TIMEOUT_S: ClassVar[float] = 5.0
    TALKS: ClassVar[bool] = True
    """False for a device that only listens."""

    def __init__(
        self, adapter: Any, name: str = "", options: Any = None, clock: Clock | None = None
    ) -> None:
        super().__init__(adapter, name or type(self).__name__, includeSCPI=False)
        self.config: Any = options or self.Options()
        self.clock = clock or RealClock()
        self.identity = ""

    @classmethod
    def create(cls, site: Site) -> Self:
        entry = site.spec.entry
        options = site.options(cls.Options, cls.SERIAL_DEFAULTS if is_serial(entry.address) else {})
        link = make_link(site, options, entry.timeout or cls.TIMEOUT_S, talks=cls.TALKS)
        return cls(link, site.spec.name, options, site.clock)

    def play(self, role: Role[Any], spec: RoleSpec) -> Any:
        if role.kind not in self.PLAYS:
            raise InputError(f"{spec.where}: {self.name} cannot serve as {role.label}")
        validate(Strict, spec.options, spec.where, also=("instrument",))
        return self

    def connect(self) -> str:
        identity = self.greet()
        self.set_up()
        return identity

    def greet(self) -> str:
        """Open the link afresh and identify the instrument. No setting is changed."""
        if isinstance(self.adapter, Link):
            self.adapter.open()
        self.identity = self.identify()
        return self.identity

    def identify(self) -> str:
        """Prove that the right instrument listens, and that no earlier reply is still to come."""
        raise NotImplementedError

    def set_up(self) -> None:
        """Everything that a power cycle would undo. It never switches RF on."""

    def verify(self) -> None:
        """Raise InstrumentFault if anything since the last call may have spoilt a reading."""

    def read_back(self) -> str:
        """For `benchctl check`: something harmless, read from the instrument and put in words."""
        return ""

    def disconnect(self) -> None:
        self.adapter.close()

    @property
    def on_serial(self) -> bool:
        return isinstance(self.adapter, Link) and self.adapter.endpoint.is_serial

    def fault(self, what: str, symptom: Symptom = "", heard: str = "") -> InstrumentFault:
        if isinstance(self.adapter, Link):
            return self.adapter.fault(what, symptom, heard)
        return InstrumentFault(f"{self.name} {what}")

    @contextmanager
    def allowing(self, extra_s: float) -> Iterator[None]:
        """Wait longer for the replies inside, for a slow reading."""
        if not isinstance(self.adapter, Link):
            yield
            return
        self.adapter.set_timeout(self.adapter.endpoint.timeout_s + extra_s)
        try:
            yield
        finally:
            self.adapter.set_timeout(self.adapter.endpoint.timeout_s)

    def ask_match(self, command: str, pattern: str) -> re.Match[str]:
        reply = self.ask(command)
        match = re.fullmatch(pattern, reply.strip(" \r\n"))
        if match is None:
            raise self.fault(f"answered {command} with {reply[:60]!a}, which makes no sense")
        return match

    def ask_number(self, command: str, pattern: str = NUMBER) -> float:
        value = float(self.ask_match(command, pattern)[0])
        if abs(value) >= OVERLOAD:
            raise self.fault("is overloaded, or has no valid reading. Check its input and range.")
        return value

    def ask_block(self, command: str) -> bytes:
        """An IEEE 488.2 definite-length block, read by its length, and its terminator."""
        self.write(command)
        start = self.read_bytes(2)
        if not re.fullmatch(rb"#[1-9]", start):
            raise self.fault(f"answered {command} with {start!r}…, not a block of stated length")
        digits = self.read_bytes(int(start[1:]))
        if not digits.isdigit() or int(digits) > _LONGEST_BLOCK_BYTES:
            raise self.fault(f"answered {command} with a block length of {digits!r}")
        block = bytes(self.read_bytes(int(digits)))
        if self.read().strip("\r\n"):
            raise self.fault(f"answered {command} with more than the block's stated length")
        return block

    def skip_to(self, command: str, pattern: str) -> str:
        """Ask a sentinel, and drop whatever comes before its reply: those are late answers."""
        self.write(command)
        dropped = None
        for _ in range(_MOST_STALE_REPLIES):
            try:
                reply: str = self.read().strip(" \r\n")
            except InstrumentFault:
                if dropped is None:
                    raise
                break
            if reply.isascii() and reply.isprintable() and re.search(pattern, reply):
                return reply
            dropped = reply[:80]
        raise self.fault(
            f"answered {command} with {dropped!a}, which is not what this driver expects. "
            "Check the driver, the address and the baud rate in the bench file.",
            "unexpected",
            dropped or "",
        )
