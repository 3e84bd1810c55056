"""The shipped alert rules and dashboard, against promtool and a daemon's real metrics."""

import json
import re
import subprocess
from pathlib import Path

from tests.lab.admin import Admin, with_admin
from tests.lab.process import Port

FOLDER = Path(__file__).resolve().parents[2] / "conf" / "monitoring"
ALERTS = (FOLDER / "alerts.yml").read_text()
PANELS = json.loads((FOLDER / "dashboard.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel.get("targets", [])]


def promtool(*arguments):
    result = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_promtool_accepts_the_rules_and_each_fires_when_it_should():
    promtool("check", "rules", FOLDER / "alerts.yml")
    promtool("test", "rules", FOLDER / "alerts_test.yml")
    tested = re.findall(r"alertname: (\w+)", (FOLDER / "alerts_test.yml").read_text())
    assert set(tested) == set(re.findall(r"- alert: (\w+)", ALERTS))


def test_promtool_accepts_the_dashboards_queries(tmp_path):
    rules = [{"record": f"query{number}", "expr": query.replace("$__rate_interval", "5m")}
             for number, query in enumerate(QUERIES)]
    assert len(rules) > 20
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [{"name": "all", "rules": rules}]}))
    promtool("check", "rules", tmp_path / "rules.yml")


def test_every_metric_label_and_value_that_they_name_exists(start, tmp_path):
    (tmp_path / "secret").write_text("0123456789abcdef" * 2)
    no_redis = Port()
    daemon = start(with_admin({"shared-cache.url": f"redis://127.0.0.1:{no_redis.number}",
                               "shared-cache.secret-file": tmp_path / "secret"}))
    daemon.ask("example", rdclass="CH")  # A code is listed once it has been given.
    samples = {}
    for sample in Admin(daemon).metrics():
        name, _, labels = sample.partition("{")
        samples.setdefault(name, set()).update(re.findall(r'(\w+)="([^"]*)"', labels))

    for text in [ALERTS, *QUERIES]:
        for name, selector in re.findall(r"\b(anamed_\w+)(?:\{([^}]*)\})?", text):
            assert name in samples
            for label, values in re.findall(r'(\w+)[=!]~?"([^"$]*)"', selector):
                assert {(label, value) for value in values.split("|")} <= samples[name], name
    for label, name in re.findall(r"by \((\w+)\) \(rate\((\w+)", "\n".join(QUERIES)):
        assert label in {"instance", *dict(samples[name])}, name
