import pytest

from .api import RELEASES, breaks, describe


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_names_and_arguments_still_work(release):
    assert list(breaks(release.read_text().splitlines(), describe())) == []


@pytest.mark.parametrize(
    ("current", "problems"),
    [
        ("f(a, b=1, *, c=2, **options)", []),
        ("f(a, b=1, new=0, *, c=2, other=None, **options)", []),
        ("f(a=0, b=1, c=2, **options)", []),
        ("g(a, b=1, *, c=2, **options)", ["f is gone"]),
        ("f", ["f is no longer a function"]),
        ("f(a, b=1, **options)", ["f: c is gone"]),
        ("f(a, b=1, *, c=2)", ["f: ** is gone"]),
        ("f(a, new=0, b=1, *, c=2, **options)", ["f: b has moved"]),
        ("f(a, *, b=1, c=2, **options)", ["f: b has moved"]),
        ("f(a, b=3, *, c=2, **options)", ["f: b has another default"]),
        ("f(a, b=1, *, c=2, new, **options)", ["f: new is new and required"]),
    ],
)
def test_what_counts_as_a_break(current, problems):
    assert list(breaks(["f(a, b=1, *, c=2, **options)"], [current])) == problems
