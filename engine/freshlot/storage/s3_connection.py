"""The line to a bucket, and how long to wait on one that is too busy or has gone silent."""

import contextlib
import functools
import logging
import math
import os
import random
import time
from collections.abc import Callable, Iterator
from typing import Any

from pyarrow import fs

from freshlot.errors import first_line, is_busy
from freshlot.threads import Result

SILENT_SECONDS = 60.0
ATTEMPTS = 4
REST_SECONDS = 10.0
BUSY_SECONDS = 300.0  # S3 answers "slow down" for minutes while it makes room for a busy folder
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 20.0
_TIMED_OUT = "curlCode: 28"

_log = logging.getLogger("freshlot")


class Connection:
    """A bucket's client. Once a request has been given up, others fail at once for a while.

    Each step of tidying up after the failure would otherwise wait as long again.
    """

    def __init__(self, store: Any) -> None:
        self._store = store
        self._last_answer = -math.inf
        self._resting = -math.inf, ""
        self._last_notice = -math.inf

    def ask(self, request: Callable[[Any], Result]) -> Result:
        """Retry a request while S3 is busy. More of pyarrow's retries would slow every failure."""
        deadline, pause = math.inf, _FIRST_PAUSE
        while True:
            try:
                with self.asking() as store:
                    return request(store)
            except OSError as error:
                now = time.monotonic()
                if not is_busy(error) or now < self._resting[0]:
                    raise
                if now >= (deadline := min(deadline, now + BUSY_SECONDS)):
                    self._resting = now + REST_SECONDS, str(error)
                    raise
                if now - self._last_notice > BUSY_SECONDS:
                    self._last_notice = now
                    _log.info(
                        f"S3 is too busy: {first_line(error).rstrip('.')}. "
                        f"Trying again for up to {BUSY_SECONDS:g} s."
                    )
            time.sleep(random.uniform(pause / 2, pause))  # so that threads do not return together
            pause = min(2 * pause, _LONGEST_PAUSE)

    @contextlib.contextmanager
    def asking(self) -> Iterator[Any]:
        until, cause = self._resting
        if time.monotonic() < until:
            raise OSError(cause)
        try:
            yield self._store
        except OSError as error:
            now = time.monotonic()
            if _TIMED_OUT in str(error) and now - self._last_answer >= SILENT_SECONDS:
                self._resting = now + REST_SECONDS, str(error)
            raise
        self._last_answer = time.monotonic()


def configured_endpoint() -> str | None:
    return os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")


def configured_region() -> str | None:
    return os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")


def connection_to(bucket: str) -> Connection:
    profile = os.environ.get("AWS_PROFILE")
    return _connect(bucket, configured_endpoint(), configured_region(), profile)


@functools.lru_cache(16)
def _connect(bucket: str, endpoint: str | None, region: str | None, _profile: object) -> Connection:
    if not (endpoint or region):
        with contextlib.suppress(OSError, ValueError):
            region = fs.resolve_s3_region(bucket)
    store = fs.S3FileSystem(
        endpoint_override=endpoint,
        region=region,
        connect_timeout=5,
        request_timeout=SILENT_SECONDS,  # it holds on Linux too, though pyarrow's docs say not
        allow_delayed_open=True,  # a small file is then one request
        retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=ATTEMPTS),
    )
    return Connection(store)
