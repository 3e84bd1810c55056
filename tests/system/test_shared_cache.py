"""Nodes that share a cache in a real Redis."""

import contextlib
import signal
import socket
import time

import pytest

from tests.lab import Daemon, Zone, front, wait_until
from tests.lab.admin import Admin, with_admin
from tests.lab.encrypted import Certificate
from tests.lab.process import Port
from tests.lab.redis import SECRET, Redis

RECORDS = "www A 192.0.2.1\n* A 192.0.2.2"
ZONES = [Zone("pool.example.", "www A 192.0.2.1\nalias CNAME www", fronts=(front.relay,)),
         Zone("pool.unsigned.", RECORDS, None, fronts=(front.relay,))]
WWW = "www.pool.unsigned."
WWW_KEY = f"anamed:1:answer:{WWW}:A"


@pytest.fixture
def redis(lab):
    with Redis(lab.folder) as server:
        yield server
        server.stop(signal.SIGKILL)


@pytest.fixture
def change_www(lab):
    yield lambda: lab.update("pool.unsigned.", RECORDS.replace("192.0.2.1", "192.0.2.9"))
    lab.update("pool.unsigned.", RECORDS)


def state(node):
    return node.ctl("status")["shared_cache"]


def ready(node):
    wait_until(lambda: not state(node)["problem"])
    return node


def learn(node, redis, name=WWW):
    node.ask(name)
    wait_until(lambda: redis.call("EXISTS", f"anamed:1:answer:{name}:A"))


def test_a_new_node_asks_no_authority_and_every_key_expires(start, redis, lab):
    first = ready(start(redis.settings))
    first.ask("alias.pool.example")
    first.ask("none.pool.example")
    learn(first, redis)
    second = ready(start(with_admin(redis.settings | {"server.threads": 2})))
    lab.reset()
    assert (reply := second.ask("alias.pool.example")).secure and reply.addresses == ["192.0.2.1"]
    assert (reply := second.ask("nonesuch.pool.example")).secure and reply.rcode == "NXDOMAIN"
    assert second.ask(WWW).addresses == ["192.0.2.1"]
    assert lab.queries() == []
    assert "fully validated" in second.validate_with_delv("alias.pool.example")
    assert all(0 < redis.call("TTL", key) <= 86400 for key in redis.call("KEYS", "*"))
    metrics = Admin(second).metrics()
    assert metrics["anamed_shared_cache_up"] == 1
    assert metrics['anamed_shared_cache_lookups_total{outcome="hit"}'] >= 3
    assert f"redis://{redis.endpoint}, in use" in second.run("ctl", "status").stdout


@pytest.mark.parametrize("way", ["password", "user", "socket", "tls", "name"])
def test_ways_to_reach_the_server(start, lab, tmp_path, way):
    authority, tls_port = Certificate(tmp_path), Port()
    own = Certificate(tmp_path, authority, "redis.example")
    (tmp_path / "password").write_text("\ufeff p@ss/word \r\n\r\n")
    options = ["--unixsocket", tmp_path / "s", "--tls-port", str(tls_port.number),
               "--tls-cert-file", own.file, "--tls-key-file", own.key_file,
               "--tls-auth-clients", "no",
               "--user", "dns", "on", ">other", "~anamed:*", "&anamed:*", "+@all", "-@dangerous"]
    with contextlib.closing(tls_port), Redis(lab.folder, options, "p@ss/word") as redis:
        url = {"password": f"redis://:p%40ss%2Fword@{redis.endpoint}",
               "user": f"valkey://dns:other@{redis.endpoint}/3",
               "socket": f"unix://{tmp_path}/s?db=2", "name": f"redis://localhost:{redis.port}",
               "tls": f"rediss://127.0.0.1:{tls_port.number}"}[way]
        settings = redis.settings | {
            "shared-cache.url": url,
            "shared-cache.password-file": None if "@" in url else tmp_path / "password",
            "shared-cache.ca-file": authority.file if way == "tls" else None}
        first, second = ready(start(settings)), ready(start(settings))
        first.ask(WWW)
        second.ask(WWW)
        assert len(lab.front("pool.unsigned.").asked(WWW)) == 1
        assert "word" not in second.run("ctl", "status").stdout + second.log
        if way == "tls":
            doubter = start(settings | {"shared-cache.ca-file": Certificate(tmp_path).file})
            wait_until(lambda: "certificate" in doubter.warnings())
        if way == "password":
            stranger = start(redis.settings)
            wait_until(lambda: "NOAUTH" in stranger.warnings())


def test_a_changed_record_is_a_miss_and_is_counted(start, redis):
    learn(ready(start(redis.settings)), redis)
    real = redis.call("GET", WWW_KEY)
    assert bytes([192, 0, 2, 1]) in real
    redis.call("SET", WWW_KEY, real.replace(bytes([192, 0, 2, 1]), bytes([192, 0, 2, 66])))
    second = ready(start(redis.settings))
    assert second.ask(WWW).addresses == ["192.0.2.1"]
    assert state(second)["bad"] == 1


def test_a_flush_reaches_all_and_cannot_be_undone_or_repeated(start, redis, lab, change_www):
    first, second = ready(start(redis.settings)), ready(start(redis.settings))
    learn(first, redis)
    second.ask(WWW)
    old = redis.call("GET", WWW_KEY)
    change_www()
    first.ctl("flush", WWW)
    wait_until(lambda: second.ask(WWW).addresses == ["192.0.2.9"])

    [flush] = redis.call("ZRANGE", "anamed:1:flushes", "0", "-1")
    first.stop()
    second.restart()
    ready(second)
    redis.call("PUBLISH", "anamed:1:flushes:0", flush)
    redis.call("PUBLISH", "anamed:1:flushes:0", flush[:-1])
    wait_until(lambda: state(second)["bad"] == 1)
    assert state(second)["flushes"] == 0

    second.stop()
    redis.call("FLUSHALL")
    redis.call("SET", WWW_KEY, old)
    first.start()
    assert ready(first).ask(WWW).addresses == ["192.0.2.9"]
    assert state(first)["outdated"] == 1


def test_a_flush_outlasts_the_absence_of_redis_and_of_a_node(start, redis, change_www):
    first, second = ready(start(redis.settings)), ready(start(redis.settings))
    second.ask(WWW)
    second.stop()
    redis.stop()
    wait_until(lambda: "shared cache" in first.warnings())
    change_www()
    assert "when the shared cache is back" in first.ctl("flush-zone", "unsigned")["message"]
    first.restart()
    redis.start()
    wait_until(lambda: redis.call("ZCARD", "anamed:1:flushes"))
    second.start()
    assert ready(second).ask(WWW).addresses == ["192.0.2.9"]


def test_a_hung_redis_delays_one_question_and_is_used_again(start, redis):
    node = ready(start(redis.settings))
    learn(node, redis)
    redis.process.send(signal.SIGSTOP)
    for number in range(20):
        assert node.ask(f"n{number}.pool.unsigned").addresses == ["192.0.2.2"]
    assert state(node)["failures"] == 1 and not state(node)["up"]
    assert "shared cache" in node.warnings()
    redis.process.send(signal.SIGCONT)
    learn(ready(node), redis, "later.pool.unsigned.")


def test_a_full_redis_is_still_read_and_still_carries_flushes(start, redis, lab):
    first, second = ready(start(redis.settings)), ready(start(redis.settings))
    learn(first, redis)
    redis.call("CONFIG", "SET", "maxmemory", "1")
    assert second.ask("new.pool.unsigned").addresses == ["192.0.2.2"]
    wait_until(lambda: "OOM" in second.warnings())
    second.ask(WWW)
    assert len(lab.front("pool.unsigned.").asked(WWW)) == 1
    first.ctl("flush", WWW)
    wait_until(lambda: state(second)["flushes"] == 1)
    redis.call("CONFIG", "SET", "maxmemory", "0")
    learn(ready(second), redis, "later.pool.unsigned.")


def test_a_redis_that_cannot_save_keeps_its_connections(start, redis):
    node = ready(start(redis.settings))
    (redis.folder / "dump.rdb").mkdir()
    redis.call("CONFIG", "SET", "save", "3600 1")
    redis.call("BGSAVE")
    wait_until(lambda: b"MISCONF" in redis.call("INFO", "errorstats"))  # The node's next PING.
    time.sleep(0.2)
    assert "fails" not in node.log
    node.ask(WWW)
    wait_until(lambda: "stores nothing: MISCONF" in node.warnings())
    assert state(node)["up"]


def test_a_node_that_was_held_up_does_not_take_redis_for_slow(start, redis):
    node = ready(start(redis.settings))

    def sees_a_timely_probe(number):
        redis.process.send(signal.SIGSTOP)
        node.ask(f"n{number}.pool.unsigned")
        time.sleep(0.3)  # The probe leaves.
        node.process.send(signal.SIGSTOP)
        redis.process.send(signal.SIGCONT)
        time.sleep(1.1)
        redis.process.send(signal.SIGSTOP)  # No later probe can succeed.
        node.process.send(signal.SIGCONT)
        time.sleep(0.3)
        is_up = state(node)["up"]
        redis.process.send(signal.SIGCONT)
        ready(node)
        return is_up

    assert any(map(sees_a_timely_probe, range(3)))  # A busy machine may spoil one try.


def test_an_oversized_value_is_not_read_to_its_end(start, redis):
    redis.call("SET", WWW_KEY, bytes(1 << 20))
    node = ready(start(redis.settings))
    assert node.ask(WWW).addresses == ["192.0.2.1"]
    assert state(node)["failures"] == 1 and state(node)["bad"] == 0
    wait_until(lambda: "too large" in node.log)
    learn(ready(node), redis, "later.pool.unsigned.")


def test_a_key_of_the_wrong_type_is_removed_and_stops_no_writes(start, redis):
    key = "anamed:1:ranges:pool.example."
    redis.call("SET", key, "no sorted set")
    node = ready(start(redis.settings))
    assert node.ask("none.pool.example").rcode == "NXDOMAIN"
    wait_until(lambda: redis.call("TYPE", key) != b"string")
    assert state(node)["bad"] > 0 and state(node)["dropped"] == 0


@pytest.mark.parametrize("options, password, complaint", [
    (["--maxclients", "1"], "hidden", "max number of clients"),
    ([], "", "without any password configured"),
    ([], "other", "refuses the user or the password"),
    (["--rename-command", "AUTH", ""], "", "refuses the user or the password")])
def test_a_failed_login_names_its_cause_and_no_password(start, lab, options, password, complaint):
    with Redis(lab.folder, options, password) as redis:
        node = start(redis.settings | {"shared-cache.url": f"redis://:hidden@{redis.endpoint}"})
        wait_until(lambda: complaint in node.warnings())
        assert "hidden" not in node.warnings() + node.log


@pytest.mark.parametrize("reply", [
    b"HTTP/1.1 400 Bad\r\n", b"*2000000000\r\n", b"*1\r\n" * 20, b"+" + b"endless" * 6000],
    ids=["http", "long list", "nested lists", "endless line"])
def test_a_server_that_is_no_redis_does_no_harm(start, redis, reply):
    with socket.create_server(("127.0.0.1", 0)) as listener, contextlib.ExitStack() as stack:
        url = f"redis://127.0.0.1:{listener.getsockname()[1]}"
        node = start(redis.settings | {"shared-cache.url": url})
        listener.settimeout(20)
        stack.enter_context(listener.accept()[0]).sendall(reply)
        wait_until(lambda: "malformed" in node.log)
        assert node.ask(WWW).addresses == ["192.0.2.1"]


def test_a_clock_that_is_ahead_lengthens_no_ttl(start, start_with_wrong_clock, redis):
    full = ready(start_with_wrong_clock(100, redis.settings)).ask(WWW).ttl("A")
    time.sleep(1)
    second = ready(start(redis.settings))
    assert full - 60 < second.ask(WWW).ttl("A") <= full
    assert state(second)["foreign"] == 0 and state(second)["hits"] > 0


@pytest.mark.parametrize("url, secret, complaint", [
    ("192.168.1.3", SECRET, "start it with redis://"),
    ("redis://:hidden@192.168.1.3:70000", SECRET, "port must be"),
    ("redis://192.168.1.300", SECRET, "neither a name nor an address"),
    ("redis://192.168.1.3/cache", SECRET, "database's number"),
    ("unix://redis.sock", SECRET, "whole path"),
    ("unix:///run/redis.sock?password=hidden", SECRET, "password-file"),
    ("redis://[::1]", "hidden", "needs at least 32"),
    ("redis://[::1]:6380", f"{SECRET}\n{SECRET}", "more than one line"),
    ("redis://192.168.1.3", None, "secret-file")])
def test_check_names_each_mistake_and_no_secret(lab, tmp_path, url, secret, complaint):
    (tmp_path / "key").write_text(secret or "")
    result = Daemon(lab, {"shared-cache.url": url,
                          "shared-cache.secret-file": secret and tmp_path / "key"}).run("check")
    assert result.returncode == 2 and complaint in result.stderr
    assert "hidden" not in result.stderr and SECRET not in result.stderr


def test_without_a_shared_cache_hiredis_is_not_loaded(daemon):
    with open(f"/proc/{daemon.process.pid}/maps") as maps:
        assert "hiredis" not in maps.read()
    assert state(daemon) is None
