"""A second box follows the first one's stored settings."""

import contextlib
import http.server
import json
import threading

import pytest

from tests.lab import Zone, wait_until
from tests.lab.admin import Admin, chromium, with_admin
from tests.lab.encrypted import Certificate

ZONES = [Zone("site.example.", "www A 192.0.2.1\nads A 192.0.2.2")]
ADS, WWW = "ads.site.example", "www.site.example"
TOKEN = "0123456789abcdef"


def url_of(daemon, host="127.0.0.1", scheme="http"):
    return f"{scheme}://{host}:{Admin(daemon).port}/"


def following(url, **more):
    keys = {"url": url, "token": TOKEN, "interval": 1, **more}
    return {f"follow.{key.replace('_', '-')}": value for key, value in keys.items()}


def blocks(daemon, name):
    return daemon.ask(name).ede == {15}


def warns(daemon, text):
    return wait_until(lambda: text in daemon.warnings())


@pytest.fixture
def first(start):
    daemon = start(with_admin({"admin.token": TOKEN, "admin.hosts": ["first.home.arpa"]}))
    daemon.ctl("block", ADS)
    return daemon


def test_settings_and_pauses_are_followed_and_edits_are_refused(first, start):
    second = start(following(url_of(first) + "#rules"))
    first.ctl("add-group", "kids")
    first.ctl("add-name", "nas.home.arpa", "192.168.1.10")
    wait_until(lambda: second.ask("nas.home.arpa").addresses == ["192.168.1.10"])
    assert blocks(second, ADS)
    assert second.ctl("export") == first.ctl("export")
    assert second.warnings() == ""

    for words in (["block", WWW], ["forget", ADS], ["undo"]):
        refusal = second.run("ctl", *words)
        assert refusal.returncode != 0 and f"follows {url_of(first)}" in refusal.stderr
    assert url_of(first) in second.run("ctl", "status").stdout

    written = (second.state / "settings.json").stat().st_mtime_ns
    first.ctl("pause", "1h")
    wait_until(lambda: not blocks(second, ADS))
    first.ctl("resume")
    wait_until(lambda: blocks(second, ADS))
    assert (second.state / "settings.json").stat().st_mtime_ns == written


def test_the_last_copy_outlasts_the_first_box_and_can_become_the_seconds_own(first, start):
    second = start(following(url_of(first)))
    wait_until(lambda: blocks(second, ADS))
    first.stop()
    second.restart()
    assert blocks(second, ADS)
    warns(second, "the last copy of its settings stays")

    (first.state / "settings.json").unlink()
    first.start()
    warns(second, "as after a new installation")
    assert blocks(second, ADS)

    second.configure({key: None for key in following("")})
    second.ctl("reload")
    second.ctl("block", WWW)
    assert blocks(second, ADS) and blocks(second, WWW) and second.warnings() == ""


def test_a_boxs_own_settings_are_put_aside(first, start):
    second = start()
    second.ctl("block", WWW)
    second.configure(following(url_of(first), token="not-the-right-token"))
    second.ctl("reload")
    warns(second, "it refuses the token")
    assert blocks(second, WWW)

    second.configure(following(url_of(first)))
    second.ctl("reload")
    wait_until(lambda: blocks(second, ADS))
    assert not blocks(second, WWW) and second.warnings() == ""
    assert WWW in (second.state / "settings.json.before-following").read_text()

    # The copy is its own once it has stopped following, even if it was never edited there.
    second.configure({key: None for key in following("")})
    second.ctl("reload")
    first.ctl("forget", ADS)
    second.configure(following(url_of(first)))
    second.restart()
    wait_until(lambda: not blocks(second, ADS))
    assert WWW in (second.state / "settings.json.before-following").read_text()
    assert ADS in (second.state / "settings.json.before-following.2").read_text()


def test_a_setting_made_on_a_new_first_box_does_not_destroy_the_only_copy(first, start):
    second = start(following(url_of(first)))
    wait_until(lambda: blocks(second, ADS))
    first.stop()
    (first.state / "settings.json").unlink()
    first.start()
    warns(second, "as after a new installation")
    first.ctl("block", WWW)
    wait_until(lambda: blocks(second, WWW))
    (first.state / "settings.json").write_text(
        (second.state / "settings.json.last-copy").read_text())
    first.ctl("reload")
    wait_until(lambda: blocks(second, ADS))


def test_a_certificate_is_refused_for_a_url_that_would_not_use_it(first, tmp_path):
    first.configure(following("http://127.0.0.1:1", ca_file=Certificate(tmp_path).file))
    refusal = first.run("check")
    assert refusal.returncode == 2 and "https" in refusal.stderr


def test_over_tls_by_a_name_that_only_this_resolver_knows(start, tmp_path):
    authority = Certificate(tmp_path)
    own = Certificate(tmp_path, authority, "first.home.arpa")
    first = start(with_admin({"admin.token": TOKEN, "admin.certificate": own.file,
                              "admin.private-key": own.key_file}))
    first.ctl("block", ADS)
    url = url_of(first, "first.home.arpa", "https")
    second = start(following(url))
    warns(second, "local.records")
    second.configure({"local.records": ["first.home.arpa A 127.0.0.1"]})
    second.ctl("reload")
    warns(second, "set follow.ca-file")
    second.configure(following(url, ca_file=authority.file))
    second.ctl("reload")
    warns(second, "admin.hosts")
    first.configure({"admin.hosts": ["first.home.arpa"]})
    first.restart()
    wait_until(lambda: blocks(second, ADS))


def test_two_boxes_that_follow_each_other_keep_their_settings(first, start):
    second = start(with_admin({"admin.token": TOKEN, **following(url_of(first))}))
    wait_until(lambda: blocks(second, ADS))
    first.configure(following(url_of(second)))
    first.ctl("reload")
    for daemon in (first, second):
        warns(daemon, "remove [follow] on one of them")
        assert blocks(daemon, ADS)


@contextlib.contextmanager
def other_release(reply):
    """A first box that answers with reply["status"] and reply["body"]."""
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(reply["status"])
            self.end_headers()
            with contextlib.suppress(ConnectionError):
                self.wfile.write(reply["body"].encode())

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_other_releases_and_other_servers(first, start):
    copy = {**first.ctl("copy-settings"), "release": "9.0"}

    def with_settings(**more):
        return json.dumps({**copy, "settings": {**copy["settings"], **more}})

    reply = {"status": 200, "body": with_settings(holidays=["july"])}
    with other_release(reply) as url:
        second = start(following(url))
        warns(second, 'cannot follow its setting "holidays"')
        for status, body, warning in [
                (200, with_settings(version=2, rules=[]), "another format"),
                (404, json.dumps({"error": 'there is no verb "copy-settings"'}), "earlier release"),
                (200, "<html>", "not anamed's"),
                (302, "", "HTTP status 302"),
                (200, "[" * 100_000, "not anamed's"),
                (200, with_settings(device_names=dict.fromkeys(range(300_000), "")), "limits"),
                (500, json.dumps({"error": "\x1b[2J"}), "it says: \\"),
                (200, with_settings(rules=[{}] * 2_000_000), "limits"),
                (200, " " * (33 << 20), "larger than"),
                (200, with_settings(local_names=[{"name": "a", "value": "::1"}] * 2001), "limits")]:
            reply.update(status=status, body=body)
            second.ctl("reload")  # It asks at once.
            warns(second, warning)
            assert blocks(second, ADS)


def test_the_page_says_that_it_follows_and_why_it_refuses(first, start):
    second = start(with_admin(following(url_of(first))))
    page = Admin(second)
    refusal = page.post("block", {"name": WWW})
    assert refusal.status == 400 and "make the change there" in refusal.json["error"]
    with chromium() as browser:
        browser.get(page.url)
        link, = wait_until(lambda: browser.find_elements("css selector", "#following a"))
        assert link.get_attribute("href") == url_of(first)
