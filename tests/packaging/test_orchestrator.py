import re
import sys


def test_the_example_orchestrator_fails_over(run, service_url):
    output = run(sys.executable, "examples/orchestrator.py", service_url, no_proxy="127.0.0.1")
    stages = r"Deploying\n(.*)\n(\S+) has failed\n(.*)\nFor Kubernetes\n(.*)\nReleased\n"
    first, failed, repair, manifest = re.fullmatch(stages, output, re.DOTALL).groups()
    assert f"start firewall on {failed}" in first
    assert "switch voice to munich" in first

    actions = [line.split()[0] for line in repair.splitlines()]
    assert list(dict.fromkeys(actions)) == ["start", "switch", "stop"]
    assert f"stop firewall on {failed}" in repair
    assert "voice" not in repair

    assert failed not in manifest
    assert len(manifest.splitlines()) == first.count("start") + repair.count("start") - repair.count("stop")
