import re
import sys


def test_the_example_orchestrator_fails_over(run, service_url):
    output = run(sys.executable, "examples/orchestrator.py", service_url, no_proxy="127.0.0.1")
    stages = (
        r"Deploying\n(.*)\nIf a server failed\n(.*)\n(\S+) has failed\n(.*)\nFor Kubernetes\n(.*)\nReleased\n"
    )
    first, report, failed, repair, manifest = re.fullmatch(stages, output, re.DOTALL).groups()
    assert f"start firewall on {failed}" in first
    assert "switch voice to munich" in first
    assert f"{failed}: 1 would switch, 0 Mbps would be lost" in report

    actions = [line.split()[0] for line in repair.splitlines()]
    assert list(dict.fromkeys(actions)) == ["start", "switch", "stop"]
    backup = re.search("backed up by (.*)", first)[1]
    assert f"switch web to {backup}, backed up by" in repair
    assert f"stop firewall on {failed}" in repair
    assert "voice" not in repair

    assert failed not in manifest
    assert len(manifest.splitlines()) == first.count("start") + repair.count("start") - repair.count("stop")
