"""A program written against any release keeps working: the surface may grow, and never shrink."""

import contextlib
import json
from pathlib import Path

import pytest

import surface

PINNED = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("*/surface.json"))
}


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("surface")):
        return surface.describe()


def breaks(released, today):
    """What was dropped or put in another order, and what a caller must now give and did not."""
    found = []
    for subject, facts in released.items():
        now = today.get(subject, [])
        promised = [fact for fact in facts if not fact.startswith(surface.NEEDS)]
        found += [f"{subject}: lost {fact}" for fact in promised if fact not in now]
        if [fact for fact in now if fact in promised] != [fact for fact in promised if fact in now]:
            found.append(f"{subject}: reordered")
        found += [f"{subject}: {f}" for f in now if f.startswith(surface.NEEDS) and f not in facts]
    return found


@pytest.mark.parametrize("release", PINNED)
def test_the_released_surface_is_whole(release, today):
    assert breaks(PINNED[release], today) == []


@pytest.mark.parametrize(
    ("now", "expected"),
    [
        (["a", "new", "b", "needs a"], []),
        (["a", "b"], []),
        (["a", "needs a"], ["f: lost b"]),
        (["b", "a", "needs a"], ["f: reordered"]),
        (["a", "b", "needs a", "needs b"], ["f: needs b"]),
    ],
)
def test_what_counts_as_a_break(now, expected):
    assert breaks({"f": ["a", "b", "needs a"]}, {"f": now}) == expected
