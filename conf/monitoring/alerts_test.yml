# For `promtool test rules`. Each alert must fire for the node "bad", and not for the node "good".
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="anamed",instance="bad"}', values: 1x10 0x30}
      - {series: 'up{job="anamed",instance="good"}', values: 1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedDown
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: critical}
            exp_annotations: {summary: "bad does not answer scrapes. Run `anamed ctl status` there."}
  - interval: 1m
    input_series:
      - {series: 'anamed_trouble{job="anamed",instance="bad",condition="uplink_down"}', values: 1x40}
      - {series: 'anamed_trouble{job="anamed",instance="good",condition="ipv6_unreachable"}', values: 1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedCutOff
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: critical, condition: uplink_down}
            exp_annotations: {summary: "bad cannot reach the authorities: uplink_down. Run `anamed doctor`."}
  - interval: 1m
    input_series:
      - {series: 'anamed_trouble{job="anamed",instance="bad",condition="clock_behind"}', values: 1x40}
      - {series: 'anamed_trouble{job="anamed",instance="good",condition="clock_behind"}', values: 0x35 1x5}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedClockBehind
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning, condition: clock_behind}
            exp_annotations: {summary: "The clock of bad is behind. Check NTP."}
  - interval: 1m
    input_series:
      - {series: 'anamed_answers_total{job="anamed",instance="bad",source="failed"}', values: 0+120x40}
      - {series: 'anamed_answers_total{job="anamed",instance="bad",source="ready"}', values: 0+480x40}
      - {series: 'anamed_answers_total{job="anamed",instance="good",source="failed"}', values: 0+120x40}
      - {series: 'anamed_answers_total{job="anamed",instance="good",source="ready"}', values: 0+6000x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedManyFailures
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning}
            exp_annotations: {summary: "Over a tenth of the answers of bad are SERVFAIL. Its log has the reasons."}
  - interval: 1m
    input_series:
      - {series: 'anamed_reply_seconds_bucket{job="anamed",instance="bad",le="0.5"}', values: 0+400x40}
      - {series: 'anamed_reply_seconds_count{job="anamed",instance="bad"}', values: 0+600x40}
      - {series: 'anamed_reply_seconds_bucket{job="anamed",instance="good",le="0.5"}', values: 0+590x40}
      - {series: 'anamed_reply_seconds_count{job="anamed",instance="good"}', values: 0+600x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedSlow
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning}
            exp_annotations: {summary: "Over a tenth of the queries to bad wait more than 500 ms."}
  - interval: 1m
    input_series:
      - {series: 'anamed_overloaded_total{job="anamed",instance="bad"}', values: 0+5x40}
      - {series: 'anamed_overloaded_total{job="anamed",instance="good"}', values: 7x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedOverloaded
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: critical}
            exp_annotations: {summary: "bad fails queries because too many wait. Look for a flood, or add a node."}
  - interval: 1m
    input_series:
      - {series: 'anamed_rate_limited_total{job="anamed",instance="bad"}', values: 0+5x40}
      - {series: 'anamed_rate_limited_total{job="anamed",instance="good"}', values: 7x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedRateLimiting
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: info}
            exp_annotations: {summary: "bad keeps limiting a client. Its log names it."}
  - interval: 1m
    input_series:
      - {series: 'anamed_query_log_dropped_total{job="anamed",instance="bad"}', values: 0+5x40}
      - {series: 'anamed_query_log_dropped_total{job="anamed",instance="good"}', values: 7x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedQueryLogLoses
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning}
            exp_annotations: {summary: "The query log of bad loses queries. Check its disk."}
  - interval: 1m
    input_series:
      - {series: 'anamed_dnstap_frames_total{job="anamed",instance="bad",outcome="dropped"}', values: 0+5x40}
      - {series: 'anamed_dnstap_frames_total{job="anamed",instance="good",outcome="dropped"}', values: 7x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedDnstapLoses
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning, outcome: dropped}
            exp_annotations: {summary: "bad loses dnstap frames. `anamed ctl status` says why."}
  - interval: 1m
    input_series:
      - {series: 'anamed_cache_on_disk{job="anamed",instance="bad"}', values: 0x40}
      - {series: 'anamed_cache_on_disk{job="anamed",instance="good"}', values: 1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedCacheOffDisk
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning}
            exp_annotations: {summary: "bad cannot use its cache file. `anamed ctl status` says why."}
  - interval: 1m
    input_series:
      - {series: 'anamed_draining{job="anamed",instance="bad"}', values: 1x40}
      - {series: 'anamed_draining{job="anamed",instance="good"}', values: 0x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedLeftDraining
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning}
            exp_annotations: {summary: "bad is still draining. Run `anamed ctl undrain`."}
  - interval: 1m
    input_series:
      - {series: 'anamed_follow_failing{job="anamed",instance="bad"}', values: 1x40}
      - {series: 'anamed_follow_failing{job="anamed",instance="good"}', values: 0x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedNotFollowing
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning}
            exp_annotations: {summary: "bad cannot follow the first box. `anamed ctl status` says why."}
  - interval: 1m
    input_series:
      - {series: 'anamed_uptime_seconds{job="anamed",instance="bad"}', values: 0+60x9 0+60x9 0+60x9 0+60x4 0+60x6}
      - {series: 'anamed_uptime_seconds{job="anamed",instance="good"}', values: 0+60x20 0+60x20}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedRestarting
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning}
            exp_annotations: {summary: "bad has restarted three times in half an hour. Read its log."}
  - interval: 1m
    input_series:
      - {series: 'anamed_shared_cache_up{job="anamed",instance="bad"}', values: 0x40}
      - {series: 'anamed_shared_cache_up{job="anamed",instance="good"}', values: 1x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedSharedCacheDown
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning}
            exp_annotations: {summary: "bad answers without the shared cache. `anamed ctl status` says why."}
  - interval: 1m
    input_series:
      - {series: 'anamed_shared_cache_records_total{job="anamed",instance="bad",outcome="bad"}', values: 0+5x40}
      - {series: 'anamed_shared_cache_records_total{job="anamed",instance="good",outcome="bad"}', values: 7x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedSharedCacheBadRecords
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning, outcome: bad}
            exp_annotations: {summary: "bad finds forged or damaged records. Check who can write to Redis."}
  - interval: 1m
    input_series:
      - {series: 'anamed_shared_cache_records_total{job="anamed",instance="bad",outcome="dropped"}', values: 0+5x40}
      - {series: 'anamed_shared_cache_records_total{job="anamed",instance="good",outcome="dropped"}', values: 7x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: AnamedSharedCacheLoses
        exp_alerts:
          - exp_labels: {job: anamed, instance: bad, severity: warning, outcome: dropped}
            exp_annotations: {summary: "bad cannot write all that it learns to Redis. Check its memory."}
