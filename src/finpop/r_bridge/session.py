"""One R process that has sourced one script, and calls its functions. session.R is the other side."""

import logging
import os
import signal
import subprocess
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from finpop.core.errors import FinpopError
from finpop.r_bridge import wire
from finpop.r_bridge.installation import R, rscript
from finpop.r_bridge.wire import Kind, Vector, named_list, texts

LOG = logging.getLogger("finpop.R")  # what R prints
Callback = Callable[[Vector | None], Vector | None]

# It waits until our end of its input closes, as it does if we are killed, and then ends R with all that R started.
_WATCHDOG = 'read line; kill -s KILL -- "-$0"'
_SECONDS_TO_END = 2
_LAST_LINES = 5
_seconds_waited = 0.0


def seconds_in_r() -> float:
    """How long this process has waited for any R."""
    return _seconds_waited


@dataclass(frozen=True)
class CallOutcome:
    """Of one call."""

    value: Vector | None = None
    error: str | None = None
    warnings: Sequence[str] = ()
    is_random: bool = False  # whether it drew random numbers, if that was asked

    @classmethod
    def of(cls, outcome: Vector) -> "CallOutcome":
        parts = outcome.as_dict()
        return cls(
            parts.get("value"),
            " ".join(parts["error"].values[0].split()) if "error" in parts else None,
            [" ".join(text.split()) for text in parts["warnings"].values] if "warnings" in parts else (),
            "is_random" in parts and bool(parts["is_random"].values[0]),
        )


@dataclass
class Arguments:
    """Of one or more calls."""

    shared: dict[str, Vector | None] = field(default_factory=dict)
    parted: dict[str, Vector | None] = field(default_factory=dict)  # each call gets an equally long part
    # Large ones, which R keeps for as long as they come with the same owner. Each is made only if it must be sent.
    kept: dict[str, tuple[object, Callable[[], Vector]]] = field(default_factory=dict)
    callbacks: list[Callback] = field(default_factory=list)

    def callback(self, function: Callback) -> Vector:
        """What R gets as a function of one argument."""
        self.callbacks.append(function)
        return Vector(Kind.LIST, [], {"callback": Vector(Kind.INTEGER, [len(self.callbacks) - 1])})


def _end(
    owner: int, process: "subprocess.Popen[bytes]", watchdog: "subprocess.Popen[bytes]", *streams: IO[bytes]
) -> None:
    """R is given a moment to clear its temporary folder. A forked copy of this process leaves its parent's R alone."""
    if os.getpid() != owner:
        return
    for stream in streams:
        with suppress(OSError):
            stream.close()
    with suppress(subprocess.TimeoutExpired):
        process.wait(_SECONDS_TO_END)
    watchdog.communicate(b"\n")
    process.wait()


class Session:
    """What the script has loaded so far is in `files`, and in `versions` by the names that a record has."""

    def __init__(self, script: Path) -> None:
        self.files: list[Path] = []
        self.versions: dict[str, str] = {}
        self._script = script
        self._owner = os.getpid()
        self._lock = threading.Lock()
        self._owners_of_kept: dict[str, object] = {}
        self._last_lines: list[str] = []
        self._start()
        (outcome,) = self._exchange({"script": texts(str(script.absolute()))}, [])
        for text in outcome.warnings:
            LOG.info("Warning in %s: %s", script, text)
        if outcome.error is not None or outcome.value is None:
            self.close()
            raise FinpopError(f"R cannot source {script}: {outcome.error}")
        # By function, whether each parameter is required.
        self.functions: dict[str, dict[str, bool]] = {
            name: {
                key: bool(is_required) for key, is_required in parameters.as_dict().items() if key != "..."
            }
            for name, parameters in outcome.value.as_dict().items()
        }

    def _start(self) -> None:
        command = [rscript(), str(Path(__file__).with_suffix(".R"))]
        (their_input, requests), (replies, their_output) = os.pipe(), os.pipe()
        self._requests = os.fdopen(requests, "wb")
        self._replies = os.fdopen(replies, "rb")
        self._printed = tempfile.TemporaryFile()  # noqa: SIM115
        self._bytes_logged = 0
        try:
            self._process = subprocess.Popen(
                [*command, f"/dev/fd/{their_input}", f"/dev/fd/{their_output}"],
                stdin=subprocess.DEVNULL,
                stdout=self._printed,
                stderr=subprocess.STDOUT,
                pass_fds=[their_input, their_output],
                start_new_session=True,
            )
        finally:
            os.close(their_input)
            os.close(their_output)
        watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, str(self._process.pid)],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        streams = self._requests, self._replies, self._printed
        self.close = weakref.finalize(self, _end, self._owner, self._process, watchdog, *streams)

    @property
    def is_open(self) -> bool:
        return self.close.alive and os.getpid() == self._owner

    def _log_what_was_printed(self) -> None:
        file = self._printed.fileno()
        if count := os.fstat(file).st_size - self._bytes_logged:
            text = os.pread(file, count, self._bytes_logged).decode(errors="replace").rstrip()
            self._bytes_logged += count
            self._last_lines = [*self._last_lines, *filter(None, text.splitlines())][-_LAST_LINES:]
            LOG.info("%s", text)

    def _crash(self) -> FinpopError:
        self._log_what_was_printed()
        self.close()
        status = self._process.returncode
        how = (
            f"got the signal {signal.Signals(-status).name}"
            if status < 0
            else f"ended with the status {status}"
        )
        printed = "".join(f"\n  {line}" for line in self._last_lines)
        return FinpopError(
            f"R {how} while it ran {self._script}, as after a crash or a call of quit()"
            + (f". It last printed:{printed}" if printed else "")
        )

    def _ask(self, message: Vector | None) -> dict[str, Any]:
        global _seconds_waited
        start = time.perf_counter()
        try:
            wire.write(message, self._requests)
            reply = wire.read(self._replies)
        except (EOFError, BrokenPipeError):
            raise self._crash() from None
        _seconds_waited += time.perf_counter() - start
        assert reply is not None
        return reply.as_dict()

    def _exchange(
        self, request: Mapping[str, Vector | None], callbacks: Sequence[Callback]
    ) -> list[CallOutcome]:
        try:
            reply = self._ask(named_list(request))
            while "callback" in reply:
                reply = self._ask(callbacks[reply["callback"].values[0]](reply["argument"]))
        except BaseException:  # as on Ctrl-C. R's next reply would be taken for that of another request.
            self.close()
            raise
        self._log_what_was_printed()
        self.files += [path for path in map(Path, reply["files"].values) if path not in self.files]
        if reply["versions"]:
            loaded = reply["versions"].as_dict()
            # The packages that come with R have its version.
            self.versions[R] = loaded["base"]
            self.versions |= {
                f"{R}:{name}": version for name, version in loaded.items() if version != loaded["base"]
            }
        return list(map(CallOutcome.of, reply["outcomes"].values))

    def call(
        self, name: str, arguments: Arguments, seeds: Sequence[int], *, asks_if_random: bool = False
    ) -> list[CallOutcome]:
        """Once for each seed."""
        with self._lock:
            new = {
                key: make()
                for key, (owner, make) in arguments.kept.items()
                if self._owners_of_kept.get(key) is not owner
            }
            request = {
                "name": texts(name),
                "folder": texts(str(Path.cwd())),
                "seeds": Vector(Kind.INTEGER, seeds),
                "shared": named_list(arguments.shared),
                "parted": named_list(arguments.parted),
                "to_keep": named_list(new),
                "kept": texts(*arguments.kept),
                "asks_if_random": Vector(Kind.LOGICAL, [asks_if_random]),
            }
            self._owners_of_kept |= {key: owner for key, (owner, _) in arguments.kept.items()}
            return self._exchange(request, arguments.callbacks)
