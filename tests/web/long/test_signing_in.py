"""A closed server on PostgreSQL, behind a proxy that adds TLS and a path prefix."""

import http.server
import shutil
import ssl
import subprocess
import threading

import httpx
import pytest

import service
from tests.web.looking import choose_table, downloaded, expect, table


@pytest.fixture
def closed(start_server, tmp_path):
    """Starts a server, and gives it with the address of a proxy that serves it under /lab/gsa/ and nothing else."""
    if not shutil.which("openssl"):
        pytest.skip("no openssl on the PATH, to make a certificate with")
    key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=127.0.0.1 -keyout key -out cert"
    subprocess.run(["openssl", *key.split()], cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    started = []

    def start(database=None, fitters=0):
        server = start_server(database, fitters)

        class Proxy(http.server.BaseHTTPRequestHandler):
            def relay(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                path = self.path.removeprefix("/lab/gsa") if self.path.startswith("/lab/gsa/") else "/outside"
                request = httpx.Request(self.command, server.url + path, headers=self.headers.items(), content=body)
                reply = server.http.send(request)
                self.send_response(reply.status_code)
                for header, value in reply.headers.multi_items():
                    if header not in ("content-encoding", "content-length", "transfer-encoding"):
                        self.send_header(header, value)
                self.send_header("content-length", len(reply.content))
                self.end_headers()
                self.wfile.write(reply.content)

            do_GET = do_POST = do_PATCH = do_DELETE = relay

            def log_message(self, *_):
                pass

        proxy = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy)
        proxy.socket = tls.wrap_socket(proxy.socket, server_side=True, do_handshake_on_connect=False)
        proxy.handle_error = lambda *_: None  # a browser drops connections as it pleases
        threading.Thread(target=proxy.serve_forever, args=[0.05]).start()
        started.append(proxy)
        return server, f"https://127.0.0.1:{proxy.server_port}/lab/gsa/"

    yield start
    for proxy in started:
        proxy.shutdown()
        proxy.server_close()


def sign_in(page, token):
    page.fill("[name=token]", token)
    page.keyboard.press("Enter")
    expect(page.locator(".top")).to_contain_text("Sign out")
    page.wait_for_load_state()


def test_each_role_on_postgresql_behind_a_tls_proxy_with_a_prefix(closed, postgres, visit):
    server, root = closed(postgres.new_database(), fitters=1)
    page = visit(root, errors=[401, 403, 404])
    expect(page.locator("#studies")).to_contain_text(f"gsa work study.toml --url {root[:-1]}")
    token = {role: service.create_token(role, role, database=server.database) for role in ("viewer", "editor", "admin")}
    page.fill("[name=token]", "gsa_wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text("That token is unknown or revoked.")
    sign_in(page, token["viewer"])
    expect(page.locator("#studies")).to_contain_text("No studies yet")
    assert "New study" not in page.content()
    [cookie] = page.context.cookies()
    assert [cookie[key] for key in ("secure", "httpOnly", "sameSite", "path")] == [True, True, "Lax", "/lab/gsa"]

    page.click("text=Sign out")
    sign_in(page, token["editor"])
    page.click("text=New study from a table")
    choose_table(page, "dyke.csv", table(16))
    expect(page.locator("#preview .inputs")).to_be_visible()
    page.click("text=Create the study")
    page.wait_for_url("**/dyke")
    expect(page.locator(".finding .lead")).to_contain_text("y depends most on a")
    page.get_by_label("Edit a").click()
    page.fill("[name=parameter-upper]", "0.9")
    expect(page.locator(".effect")).to_contain_text("1 run would be outside")
    page.click("#input-editor .primary")
    expect(page.locator("#events")).to_contain_text("editorChanged a from")
    page.click("#sort-output")
    expect(page.locator("#run-rows tbody th").nth(1)).to_have_text("8")
    expect(page.locator("#run-rows .badge").nth(1)).to_have_text("excluded")
    assert b'name = "dyke"' in downloaded(page, "#download-study")
    assert page.locator("#open-delete").count() == 0

    # Cookies do not tell a host's ports apart.
    other, other_root = closed()
    elsewhere = service.create_token("other", "viewer", database=other.database)
    sign_in(visit(other_root), elsewhere)
    page = visit(f"{root}studies/dyke?order=asc")
    expect(page.locator(".top")).to_contain_text("editor · editor")
    page.click("text=Sign out")
    page.wait_for_selector("[name=token]")
    expect(visit(other_root).locator(".top")).to_contain_text("other · viewer")

    sign_in(visit(f"{root}studies/dyke?order=asc"), token["viewer"])
    assert page.url == f"{root}studies/dyke?order=asc"
    assert page.locator("[data-open], [data-body], [data-input], dialog").count() == 0
    actions = [
        ("PATCH", "v1/studies/dyke", {"paused": True}),
        ("POST", "uploads", {}),
        ("POST", "uploads/preview", {}),
        ("POST", "uploads/input-preview?input=a", {}),
        ("POST", "studies/dyke/input-preview", {"name": "a", "lower": 0, "upper": 2}),
        ("POST", "studies/dyke/failure-value", {"output": "y", "value": 1}),
    ]
    send = "([method, path, body]) => fetch(`../${path}`, {method, body: JSON.stringify(body)}).then(it => it.status)"
    assert [page.evaluate(send, action) for action in actions] == [403] * len(actions)

    page.click("text=Sign out")
    sign_in(page, token["admin"])
    page.click("#study-dyke")
    page.wait_for_url("**/dyke")
    page.click("#open-delete")
    page.fill("#delete [name=name]", "dike")
    page.keyboard.press("Enter")
    expect(page.locator("#delete [role=alert]")).to_contain_text('type "dyke"')
    page.fill("#delete [name=name]", "dyke")
    page.keyboard.press("Enter")
    expect(page.locator("#studies")).to_contain_text("No studies yet")
    page.click(".top >> text=API")
    expect(page.locator(".opblock-summary-path").first).to_contain_text("/v1/studies")
