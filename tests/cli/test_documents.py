import json

import pytest

from app.cli.problems import job_in


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_reads_the_same(problem, encoding):
    text = json.dumps(problem, ensure_ascii=False, indent=1).replace("\n", "\r\n")
    assert job_in("problem.json", text.encode(encoding)) == problem


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \n", "it is empty"),
        (b"[]", "one JSON object"),
        (b'{\n"vnfs": [1 2]}', "line 2, column 12"),
        (b'{"vnfs": [],\n}', "comma"),
        (b"// mine\n{}", "found '// mine'"),
        (b'{"vnfs": ', "found the end of the file"),
        (
            b'{"vnfs": [{"id": "fw", "delay_ms": 1, "delay_ms": 2}]}',
            "'delay_ms' is given twice in the object with id 'fw'",
        ),
        pytest.param(b"[" * 200_000, "nested too deeply", id="deep"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_cause(chainplace, saved, content, cause):
    path = saved(content)
    result = chainplace("solve", path)
    assert result.exit_code == 2
    assert result.stderr.startswith(f"error: {path}: ")
    assert cause in result.stderr


def test_a_folder_is_not_a_problem(chainplace, tmp_path):
    result = chainplace("solve", tmp_path)
    assert (result.exit_code, result.stderr) == (2, f"error: {tmp_path}: Is a directory\n")
