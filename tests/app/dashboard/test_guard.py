import re
from pathlib import Path

import pytest

from skylease import dashboard
from skylease.dashboard.api import QUERIES

ODD = ["", "-1", "nan", "inf", "1e30", "1e999", "9" * 30, str(2**62 - 1), "0", "\0", "é", "' OR 1"]


@pytest.mark.parametrize("route", [name for name, query in QUERIES.items() if query.model_fields])
def test_odd_values_never_fail_the_server(client, route):
    for field in QUERIES[route].model_fields:
        for value in ODD:
            query = ({"t": 0} if route == "scene" else {}) | {field: value}
            assert client.get(f"/api/{route}", params=query).status_code in (200, 400, 404)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/api/scene?t=soon", 400, "t: "),
        ("/api/messages?types=gossip", 400, "not a type of message"),
        ("/api/rounds?colour=red", 400, "colour: "),
        ("/api/cells?ids=" + "0," * 200 + "0", 400, "at most 200"),
        ("/api/cells?ids=6", 404, "no site 6"),
        ("/api/round?round=station-1:99", 404, "no round station-1:99"),
        ("/api/message?seq=999999", 404, "no message 999999"),
        ("/api/_cells", 404, "Not Found"),
        ("/%2e%2e/app.py", 404, "Not Found"),
        ("/%00", 404, "Not Found"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_says_what_is_wrong(client, path, status, words):
    response = client.get(path)
    assert response.status_code == status
    assert words in response.text


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
@pytest.mark.parametrize("path", ["/", "/api/status"])
def test_nothing_can_be_written(client, method, path):
    assert client.request(method, path).status_code == 405


@pytest.mark.parametrize("path", ["/", "/api/status", "/missing"])
def test_every_answer_has_the_content_security_policy(client, path):
    policy = client.get(path).headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_on_loopback_only_local_host_names_are_answered(client):
    hosts = {"localhost:1": 200, "[::1]:1": 200, "rebound.example": 421, "[": 421}
    assert {h: client.get("/health", headers={"Host": h}).status_code for h in hosts} == hosts


def test_the_page_names_no_other_host():
    files = [path for path in Path(dashboard.__path__[0], "static").rglob("*") if path.is_file()]
    hosts = {host for path in files for host in re.findall(r"\w://([^/]+)", path.read_text())}
    assert hosts == {"www.w3.org"}  # The namespace of SVG, which is never fetched.
