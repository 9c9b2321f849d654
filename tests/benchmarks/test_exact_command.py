from benchmarks import exact


def test_the_ilp_is_compared_with_the_plain_model_and_the_heuristics(capsys):
    limits = "--plain-seconds 0.2 --search-seconds 0.1"
    exact.main(f"--networks polska --loads 1 --objectives instances {limits}".split())
    *_, line = capsys.readouterr().out.strip().splitlines()
    row = dict(zip(exact.HEADER, line.strip("| ").split(" | "), strict=True))
    assert row["Problem"] == "12 requests, instances"
    assert int(row["Optimum"]) >= 5  # each service's chain has five steps, on distinct instances
    assert all(row[name] == "rejects" or float(row[name].rstrip("%")) >= 0 for name in exact.HEURISTICS)
