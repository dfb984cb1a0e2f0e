"""Keeping Snakemake's account of each job off the screen. Its log file still gets everything."""

import logging

from finpop.pipeline.host import Host
from finpop.pipeline.progress import Progress


class _Quiet(logging.Filter):
    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host, self._progress = host, Progress()

    def filter(self, record: logging.LogRecord) -> bool:
        if not self._host.writes:
            return True
        event = getattr(record, "event", None)
        if event == "progress":
            self._progress.show(vars(record)["done"], vars(record)["total"])
        elif record.levelno > logging.INFO or str(record.msg).startswith("Nothing to be done"):
            self._progress.clear()
            return True
        return False


def keep_quiet(host: Host) -> None:
    """Unless the user asked for detail, or the screen is another workflow's."""
    if host.is_module or host.is_verbose:
        return
    for handler in logging.getLogger("snakemake.logging").handlers:
        if handler.name == "DefaultStreamHandler":
            handler.addFilter(_Quiet(host))
