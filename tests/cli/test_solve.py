import json
import subprocess

import httpx
import pytest

from tests.support.processes import environment, free_port, script

SHORT_SEARCH = ("nsf", "--algorithm", "nsga3", "--max-evaluations", 300, "--seed", 1)


def rows(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_it_shows_the_front_and_the_chosen_placement(solve, saved, problem):
    problem["requests"].append(problem["requests"][0] | {"id": "r2", "max_delay_ms": 1})
    result = solve(saved(problem), "--objectives", "latency,hops", "--weight", "latency=1")
    assert (result.exit_code, result.stderr) == (0, "")
    shown = rows(result.stdout)
    assert "latency ms - 6 6 6 1 0%" in shown
    assert "hops count - 2 2 2 0 0%" in shown
    assert "proved" not in result.stdout.lower()
    assert "It routes 1 of 2 requests through 1 instance on 1 server." in shown
    assert "r1 6 Köln > Bonn > Mainz fw@s1" in shown
    assert any(row.startswith("r2 delay_bound ") for row in shown)


def test_ids_are_text_and_never_markup(solve, saved, problem):
    problem["requests"][0]["id"] = "[/bold][red]:smile:\x1b[2J"
    result = solve(saved(problem))
    assert r"[/bold][red]:smile:\x1b[2J 6 Köln > Bonn > Mainz fw@s1" in rows(result.stdout)


def test_an_ascii_terminal_gets_the_placement_too(service_url, saved, problem):
    command = [script("chainplace"), "solve", saved(problem), "--url", service_url]
    output = subprocess.check_output(command, env=environment() | {"PYTHONIOENCODING": "ascii"}, text=True)
    assert r"K\xf6ln > Bonn > Mainz" in output


def test_a_long_table_says_what_it_leaves_out(solve, saved, problem):
    problem["requests"] = [problem["requests"][0] | {"id": f"r{index}"} for index in range(8)]
    assert "and 3 more; --json has them all" in solve(saved(problem)).stdout


def test_it_reads_standard_input(solve, problem):
    answer = json.loads(solve("-", "--json", input=json.dumps(problem)).stdout)
    assert answer["selection"]["solution"]["objectives"]["latency"] == 6


def test_flags_override_the_files_options_one_by_one(solve, saved, problem):
    problem["solver"] = {"algorithm": "rvea", "seed": 5}
    flags = (
        "--algorithm nsga2 --objectives latency --objectives hops,cpu --admission trade_off --time-limit 60"
    )
    more = "--encoding permutation --max-evaluations 40 --population-size 8 --max-front-size 7 --json"
    job = json.loads(solve(saved(problem), *flags.split(), *more.split()).stdout)["job"]
    expected = {
        "algorithm": "nsga2",
        "objectives": ["latency", "hops", "cpu"],
        "admission": "trade_off",
        "encoding": "permutation",
        "time_limit_s": 60,
        "max_evaluations": 40,
        "population_size": 8,
        "max_front_size": 7,
        "seed": 5,
    }
    assert {name: job["solver"][name] for name in expected} == expected


def test_a_limit_given_as_a_flag_replaces_the_files_budget(solve, saved, problem):
    problem["solver"] = {"time_limit_s": 0.001}
    job = json.loads(solve(saved(problem), "--max-evaluations", 50, "--json").stdout)["job"]
    assert (job["solver"]["time_limit_s"], job["solver"]["max_evaluations"]) == (None, 50)


def test_weights_and_limits_steer_the_choice(solve):
    def latencies(*flags):
        answer = json.loads(solve(*SHORT_SEARCH, "--json", *flags).stdout)
        front = sorted({entry["objectives"]["latency"] for entry in answer["front"]["solutions"]})
        return front, answer["selection"]["solution"]["objectives"]["latency"]

    front, chosen = latencies("--weight", "latency=1", "--normalization", "minmax")
    assert chosen == pytest.approx(front[0])
    assert front[-1] > front[0]
    assert latencies("--weight", "latency=1", "--min", f"latency={front[-1]}")[1] == pytest.approx(front[-1])


def test_the_front_survives_a_limit_that_nothing_meets(solve, saved, problem):
    result = solve(saved(problem), "--max", "latency=5", "--json")
    answer = json.loads(result.stdout)
    assert (result.exit_code, answer["selection"]) == (2, None)
    assert answer["front"]["solutions"][0]["objectives"]["latency"] == 6
    assert "latency" in result.stderr


def test_errors_point_into_the_file(solve, saved, problem):
    problem["requests"][0]["target"] = "Mainx"
    result = solve(saved(problem))
    assert (result.exit_code, result.stdout) == (2, "")
    assert "/requests/0/target: unknown node 'Mainx'; did you mean 'Mainz'?" in result.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--time-limit -1", "--time-limit: "),
        ("--time-limit nan", "finite"),
        ("--objectives latncy", "--objectives: unknown objective 'latncy'; did you mean 'latency'?"),
        ("--weight latency", "--weight takes NAME=NUMBER"),
        ("--max latency=inf", "--max takes NAME=NUMBER"),
        ("--weight latency=1,latency=2", "--weight names 'latency' twice"),
        ("--weight latency=0", "--weight: "),
        ("--weight latncy=1", "--weight: unknown objective 'latncy'; did you mean 'latency'?"),
        ("--limit throughput=1", "--limit throughput: 'throughput' is maximised"),
        ("--limit latency", "--limit takes NAME=NUMBER"),
        ("--sum bill=powr", "--sum bill: unknown objective 'powr'"),
        ("--sum bill=power+", "--sum takes NAME=FORMULA"),
        ("--sum bill=-2*power", "--sum takes NAME=FORMULA"),
        ("--sum bill=power --sum bill=cpu", "--sum names 'bill' twice"),
        ("--max-link-utilization 70", "--max-link-utilization: "),
        ("--method best", "--method: "),
        ("--method vikor --normalization vector", "--normalization: 'vikor' can't use 'vector'"),
        ("--weight entropy,latency=1", "goes alone"),
        ("--model bounded", "--model: "),
        ("--csv --weight latency=1", "--csv prints only the front"),
        ("--csv --json", "--csv prints only the front"),
        ("--correlations nan", "must be above 0"),
        ("--normalization z", "--normalization: "),
    ],
)
def test_errors_name_the_flag(solve, flags, message):
    result = solve("worked-example", *flags.split())
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_mistyped_choice_is_caught_before_the_search(solve, service_url):
    result = solve("nsf", "--time-limit", 600, "--max", "latncy=1")
    assert result.exit_code == 2
    assert "did you mean 'latency'?" in result.stderr
    with httpx.Client(base_url=service_url, trust_env=False, timeout=40) as api:
        [job] = api.get("/v1/jobs?limit=1").json()["items"]
        assert api.get(f"/v1/jobs/{job['id']}?wait=30").json()["status"] == "cancelled"


def test_the_key_comes_from_the_environment(chainplace, processes, saved, problem):
    # With a broker, `serve` starts no worker; a refusal of the body shows that the key was taken.
    broker_url = f"redis://127.0.0.1:{free_port()}"
    service = processes.serve(ready=False, api_keys="right-key-0123456789", broker_url=broker_url)
    service.wait_until(lambda: "startup complete" in service.log)
    command = ("solve", saved(problem | {"rulez": {}}), "--url", service.url)
    refused = chainplace(*command, env={"CHAINPLACE_API_KEY": "wrong"})
    assert refused.exit_code == 1
    assert "CHAINPLACE_API_KEY" in refused.stderr
    assert (
        "unknown field 'rulez'"
        in chainplace(*command, env={"CHAINPLACE_API_KEY": "right-key-0123456789"}).stderr
    )


def test_a_service_that_is_down_is_named_without_its_password(chainplace):
    address = f"127.0.0.1:{free_port()}"
    result = chainplace("solve", "worked-example", "--url", f"http://me:secret@{address}")
    assert result.exit_code == 1
    assert f"no answer from http://{address}/v1/jobs" in result.stderr


@pytest.mark.parametrize("url", ["localhost:8000", "", "http://127.0.0.1:port", "http://127.0.0.1:99999"])
def test_a_malformed_url_is_refused(chainplace, url):
    result = chainplace("solve", "worked-example", "--url", url)
    assert result.exit_code == 2
    assert result.stderr.startswith("error: --url")


def test_descriptors_are_placed_on_a_topology(solve, tmp_path, problem):
    (tmp_path / "network.json").write_text(json.dumps(problem["topology"]))
    nsd = {"id": "voice", "constituent-vnfd": [{"member-vnf-index": "edge", "vnfd-id-ref": "border"}]}
    (tmp_path / "nsd.json").write_text(json.dumps({"nsd-catalog": {"nsd": [nsd]}}))
    vnfd = {"id": "border", "vdu": [{"id": "unsized"}]}
    (tmp_path / "vnfd.json").write_text(json.dumps({"vnfd-catalog": {"vnfd": [vnfd]}}))
    files = [tmp_path / name for name in ("nsd.json", "vnfd.json")]
    result = solve(tmp_path / "network.json", "--services", *files, "--max-evaluations", 5)
    shown = " ".join(result.stdout.split())
    assert "It serves 1 network service through 1 instance on 1 server." in shown
    assert "voice edge@s1" in shown
