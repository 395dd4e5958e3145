import pytest
from conformance.play import HERE, describe, differences, known_differences, play, read_cases
from conformance.record import recorder
from support.programs import need

FILES = sorted(HERE.glob("cases/*.jsonl"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
async def test_the_lines_are_those_of_the_real_editor(path):
    known, surprises = known_differences(), []
    for case in read_cases(path):
        got = await play(case)
        if case["id"] not in known and got != case["lines"]:
            surprises.append(describe(case, got))
        elif case["id"] in known and got == case["lines"]:
            surprises.append(f"{case['id']} agrees, and is still listed as a difference")
    assert not surprises, "\n".join(surprises[:20])


def test_every_known_difference_has_a_case_or_an_example():
    assert set(known_differences()) <= {case["id"] for path in FILES for case in read_cases(path)}
    assert all(entry.get("cases") or entry.get("example") for _, entry in differences())


@pytest.mark.parametrize(
    "case",
    [{"dialect": dialect, **entry["example"]} for dialect, entry in differences() if "example" in entry],
)
async def test_the_example_of_a_known_difference(case):
    assert await play(case) == case["lines"]


def test_the_zsh_recorder_still_records():
    need("zsh")
    need("setsid")
    case = {"mode": "emacs", "keys": ["one two\x1bb|\r"]}
    assert recorder("zsh").play(case) == ["one |two"]
