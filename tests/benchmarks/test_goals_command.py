from benchmarks import goals


def test_each_table_has_a_row_and_the_search_is_no_better_than_the_bound(capsys):
    goals.main(["--networks", "abilene", "--requests", "2", "--seconds", "0.05", "--plain-seconds", "5"])
    rows = [
        line.split(" | ") for line in capsys.readouterr().out.splitlines() if "abilene, 2 requests" in line
    ]
    assert [len(row) for row in rows] == [4, 4, 5]
    assert float(rows[0][3].rstrip(" |")) >= 0.9999
