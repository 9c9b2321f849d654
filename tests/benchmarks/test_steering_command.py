from benchmarks import steering


def test_both_exports_and_every_routing_get_a_row(kernels, capsys):
    steering.main(["--sites", "10", "--requests", "30", "--seconds", "0.05"])
    output = capsys.readouterr().out
    assert ("| segment_routing | 30 |" in output, "| openflow | 30 |" in output) == (True, True)
    assert output.count("| IGP, ") == 6
