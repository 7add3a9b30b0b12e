"""Only loopback is ever listened on. Other addresses are put to the guard as plain ASGI calls."""

import asyncio
import http.client
import os
import shutil
import socket
from contextlib import closing
from urllib.parse import quote, urlsplit

import pytest
from starlette.responses import PlainTextResponse

from benchctl.console.guard import MOST_UPLOAD_BYTES, Access, Guard
from benchctl.console.uploads import MOST_FILES, Uploads, safe_name
from benchctl.errors import InputError

LAN = "192.0.2.7"


def ask(console, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(console.url).netloc, timeout=90)
    connection.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    with connection.getresponse() as response:
        body = response.read().decode("utf-8", "replace")
    connection.close()
    return response, body


def through_guard(access, kind="http", query="", **headers):
    """The status and headers that a request would get, had it come to the address LAN."""
    sent = []

    async def send(message):
        sent.append(message)

    async def inner(scope, receive, send):
        await PlainTextResponse("in")({**scope, "type": "http"}, receive, send)

    scope = {
        "type": kind,
        "scheme": "http",
        "path": "/",
        "query_string": query.encode(),
        "server": (LAN, 8765),
        "headers": [
            (k.encode(), v.encode()) for k, v in {"host": f"{LAN}:8765", **headers}.items()
        ],
    }
    asyncio.run(Guard(inner, access)(scope, None, send))
    return sent[0].get("status", sent[0]["type"]), dict(sent[0].get("headers", ()))


@pytest.mark.parametrize("host", ["127.0.0.1", "127.8.9.1", "::1", "localhost", "LOCALHOST"])
def test_loopback_needs_no_token(host):
    assert Access.for_host(host).token is None


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", LAN, "bench-pc", "localhost.example", "0"])
def test_any_other_address_needs_a_fresh_token(host):
    access = Access.for_host(host)
    assert len(access.token) == 19
    assert access.token != Access.for_host(host).token
    assert through_guard(access)[0] == 401


def test_the_token_becomes_a_cookie_that_opens_pages_and_websockets():
    access = Access.for_host("0.0.0.0")
    for wrong in ("token=", "token=%C3%A9", f"token={access.token[:-1]}"):
        assert through_guard(access, query=wrong)[0] == 401
    status, headers = through_guard(access, query=f"bench=sim&token={access.token.upper()}")
    assert (status, headers[b"location"].decode()) == (303, f"http://{LAN}:8765/?bench=sim")
    cookie, *flags = headers[b"set-cookie"].decode().split("; ")
    assert "HttpOnly" in flags
    assert through_guard(access, cookie=cookie)[0] == 200
    assert through_guard(access, cookie=cookie, host=f"{socket.gethostname()}:8765")[0] == 200
    assert through_guard(access, "websocket", cookie=cookie)[0] == 200
    assert through_guard(access, "websocket")[0] == "websocket.close"
    assert through_guard(access, cookie=cookie + "x")[0] == 401
    for foreign in ({"host": "other.example"}, {"origin": "http://other.example"}):
        assert through_guard(access, cookie=cookie, **foreign)[0] == 403
        assert through_guard(access, "websocket", cookie=cookie, **foreign)[0] == "websocket.close"


def test_a_foreign_host_or_origin_is_refused_on_every_kind_of_path(console):
    assert urlsplit(console.url).hostname == "127.0.0.1"
    port = urlsplit(console.url).port
    for path in ("/history", "/_nicegui_ws/socket.io/?EIO=4&transport=polling"):
        assert ask(console, path, Host=f"localhost:{port}")[0].status == 200
        assert ask(console, path, Origin=console.url)[0].status == 200
        for host in ("other.example", f"localhost.other.example:{port}", "a@localhost", ""):
            assert ask(console, path, Host=host)[0].status == 403
        for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}"):
            assert ask(console, path, Origin=origin)[0].status == 403


def test_nothing_outside_the_runs_folder_is_served(console, cli, tmp_path):
    outside = tmp_path / "outside"
    assert cli("run", "insertion-loss", "--set", "sets=1", "--out", outside).status == 0
    inside = shutil.copytree(outside, console.runs / "inside")
    shutil.copytree(outside, console.home, dirs_exist_ok=True)
    report, body = ask(console, "/files/inside/report.html")
    assert (report.status, "Insertion loss" in body) == (200, True)
    assert "sandbox" in report.getheader("Content-Security-Policy")

    paths = ["../report.html", "%2e%2e/report.html", "inside/..%2f..%2freport.html", "inside/.lock"]
    paths += ["inside/..%5c..%5cquick.toml", "inside/record.sqlite", "%00/report.html"]
    paths += [f"{quote(str(outside), safe='')}/report.html"]
    if os.name == "posix":
        (console.runs / "linked").symlink_to(outside)
        (inside / "linked.html").symlink_to(outside / "report.html")
        paths += ["linked/report.html", "inside/linked.html"]
    assert {path: ask(console, f"/files/{path}")[0].status for path in paths} == dict.fromkeys(
        paths, 404
    )
    assert "There is no run named" in ask(console, "/run/linked")[1]
    assert "/run/linked" not in ask(console, "/history")[1]
    assert "is not one of this console" in ask(console, f"/?bench={quote(str(outside))}.toml")[1]


def test_an_upload_is_refused_before_it_is_read(console):
    path = "/_nicegui/client/any/upload/1"
    assert ask(console, path, "POST", Content_Length=str(2 * MOST_UPLOAD_BYTES))[0].status == 413
    assert ask(console, path, "POST", Transfer_Encoding="chunked")[0].status == 411


@pytest.fixture
def uploads():
    with closing(Uploads()) as made:
        yield made


def test_uploads_are_limited_in_sum_and_kept_in_natural_order(uploads):
    uploads.add([("set10.csv", b"1"), ("set2.csv", b"1")])
    for too_much in (
        [("big", bytes(MOST_UPLOAD_BYTES))],
        [(str(n), b"") for n in range(MOST_FILES)],
    ):
        with pytest.raises(InputError, match="more than"):
            uploads.add(too_much)
    with pytest.raises(InputError, match="same name"):
        uploads.add([("set.csv", b"1"), ("Set.csv", b"2")])
    assert uploads.names() == ["set2.csv", "set10.csv"]


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../x.csv", "_x.csv"),
        ("C:\\a", "C__a"),
        ("..", "_"),
        ("NUL.csv", "_NUL.csv"),
        ("é 1", "é 1"),
    ],
)
def test_an_uploads_name_cannot_lead_out_of_its_folder(name, kept):
    assert safe_name(name) == kept


def test_an_option_may_name_a_dropped_file_but_no_other(uploads, examples, tmp_path):
    uploads.add([("trace.csv", (examples / "cavity_trace.csv").read_bytes()), ("iris.json", b"{}")])
    with pytest.raises(InputError, match="opens no file by its path"):
        uploads.reduce("cavity-loss", {"calibration": str(tmp_path / "iris.json")})
    with pytest.raises(InputError, match=r"^iris\.json"):
        uploads.reduce("cavity-loss", {"calibration": "iris.json"})


def test_a_port_in_use_or_a_bad_bench_is_a_plain_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = cli("console", "--port", taken.getsockname()[1])
    assert (refused.status, "Try another --port" in refused.err) == (2, True)
    assert cli("console", "--port", 70000).status == 2
    assert "did you mean 'sim'" in cli("console", "--bench", "simm").err
