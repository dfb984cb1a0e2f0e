"""A job's use of R: what R prints and how often it warns go to a log of their own, and R ends with the job."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from finpop.r_bridge.session import LOG
from finpop.user_functions.r_scripts import end_sessions
from finpop.user_functions.r_warnings import counting_warnings, in_sentences


@contextmanager
def logging_r(job_log: Path) -> Iterator[None]:
    """The job's own log holds only its failure. R's is written only if R says something."""
    path = job_log.with_suffix(".R.log")
    path.unlink(missing_ok=True)
    handler = logging.FileHandler(path, encoding="utf-8", delay=True)
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    LOG.propagate = False
    with counting_warnings() as warned:
        try:
            yield
        finally:
            end_sessions()
            for sentence in in_sentences(warned):
                LOG.info("%s", sentence)
            LOG.removeHandler(handler)
            handler.close()
