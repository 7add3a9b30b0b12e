"""One VISA connection. After any failure it stays closed, so a late reply cannot be misread."""

import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import pyvisa
from pymeasure.adapters import Adapter
from pyvisa.constants import ControlFlow, Parity, StatusCode, StopBits

from benchctl.bench.validation import Strict
from benchctl.errors import InputError, InstrumentFault

T = TypeVar("T")
_TERMINATORS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n"}
_FLOW = {
    "none": ControlFlow.none,
    "xon-xoff": ControlFlow.xon_xoff,
    "rts-cts": ControlFlow.rts_cts,
    "dtr-dsr": ControlFlow.dtr_dsr,
}


class LinkOptions(Strict):
    """A driver's options start from these, with its model's own defaults."""

    write_terminator: Literal["LF", "CR", "CRLF"] = "LF"
    read_terminator: Literal["LF", "CR", "CRLF"] = "LF"
    baud_rate: int = 9600
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    flow_control: Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"] = "none"


@dataclass(frozen=True)
class Endpoint:
    name: str
    address: str
    options: LinkOptions
    timeout_s: float
    visa_library: str = "@py"

    @property
    def is_serial(self) -> bool:
        return self.address.upper().startswith("ASRL")


class Link(Adapter):  # type: ignore[misc]
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__()
        self.endpoint = endpoint
        self.connection: Any = None
        self._timeout_s = endpoint.timeout_s

    def open(self) -> None:
        self.close()
        endpoint, options = self.endpoint, self.endpoint.options
        settings: dict[str, Any] = {
            "write_termination": _TERMINATORS[options.write_terminator],
            # Reading to the last character and trimming takes LF and CR LF alike.
            "read_termination": _TERMINATORS[options.read_terminator][-1],
            "timeout": endpoint.timeout_s * 1000,
            "encoding": "latin-1",
        }
        if endpoint.is_serial:
            settings |= {
                "baud_rate": options.baud_rate,
                "data_bits": options.data_bits,
                "parity": Parity[options.parity],
                "stop_bits": StopBits.two if options.stop_bits == 2 else StopBits.one,
                "flow_control": _FLOW[options.flow_control],
            }
        try:
            manager = pyvisa.ResourceManager(endpoint.visa_library)
        except (OSError, ValueError) as error:
            raise InputError(
                f"visa_library {endpoint.visa_library!r} cannot be loaded: {error}"
            ) from error
        try:
            self.connection = manager.open_resource(
                endpoint.address, open_timeout=int(endpoint.timeout_s * 1000), **settings
            )
        except Exception as error:  # PyVISA-py raises a bare Exception for a failed connection
            raise self.fault(f"cannot be opened: {error}") from error
        self._timeout_s = endpoint.timeout_s
        _disable_nagle(self.connection)

    def close(self) -> None:
        connection, self.connection = getattr(self, "connection", None), None
        if connection is not None:
            with suppress(Exception):
                connection.close()

    def fault(self, what: str) -> InstrumentFault:
        """Close the link, and word the fault for the caller to raise."""
        self.close()
        return InstrumentFault(f"{self.endpoint.name} at {self.endpoint.address} {what}")

    def set_timeout(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        if self.connection is not None:
            self.connection.timeout = timeout_s * 1000

    def _guarded(self, operation: Callable[[], T]) -> T:
        if self.connection is None:
            raise self.fault("is not connected")
        try:
            return operation()
        except (pyvisa.Error, OSError) as error:
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                what = f"did not answer within {self._timeout_s:g} s"
            else:
                what = f"cannot be reached ({getattr(error, 'strerror', None) or error})"
            raise self.fault(f"{what}. Check its power, cable and address.") from error

    def _write(self, command: str, **_: Any) -> None:
        self._guarded(lambda: self.connection.write(command))

    def _write_bytes(self, content: bytes, **_: Any) -> None:
        self._guarded(lambda: self.connection.write_raw(content))

    def _read(self, **_: Any) -> str:
        raw: bytes = self._guarded(lambda: self.connection.read_raw())
        return raw.decode("latin-1").strip("\r\n")

    def _read_bytes(self, count: int, break_on_termchar: bool = False, **_: Any) -> bytes:
        return bytes(self._guarded(lambda: self.connection.read_bytes(count)))


def _disable_nagle(connection: Any) -> None:
    """A write followed by a query stalls 44 ms otherwise, and PyVISA-py's own attribute raises."""
    with suppress(AttributeError, KeyError, OSError):
        interface = connection.visalib.sessions[connection.session].interface
        interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
