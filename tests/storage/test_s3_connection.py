"""When a silence from S3 stops further requests."""

import contextlib

import pytest

from freshlot.storage import s3_connection


@pytest.mark.parametrize(
    ("others_answer", "cause", "rest", "goes_on"),
    [
        (False, "curlCode: 28, Timeout was reached", 1e9, False),
        (False, "curlCode: 28, Timeout was reached", 0, True),
        (True, "curlCode: 28, Timeout was reached", 1e9, True),
        (False, "AWS Error ACCESS_DENIED", 1e9, True),
    ],
)
def test_only_a_whole_silence_stops_requests(monkeypatch, others_answer, cause, rest, goes_on):
    monkeypatch.setattr(s3_connection, "REST_SECONDS", rest)
    connection, asked = s3_connection.Connection("store"), []
    with pytest.raises(OSError, match=cause), connection.asking():
        if others_answer:
            with connection.asking():
                pass
        raise OSError(cause)
    with contextlib.suppress(OSError), connection.asking() as store:
        asked.append(store)
    assert asked == ["store"] * goes_on
