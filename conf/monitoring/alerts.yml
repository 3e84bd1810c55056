# Prometheus alert rules. The first assumes that the scrape job is called "anamed".
groups:
  - name: anamed
    rules:
      - alert: AnamedDown
        expr: up{job="anamed"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes. Run `anamed ctl status` there."
      - alert: AnamedCutOff
        expr: anamed_trouble{condition=~"uplink_down|port_intercepted|roots_unreachable"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach the authorities: {{ $labels.condition }}. Run `anamed doctor`."
      - alert: AnamedClockBehind
        expr: anamed_trouble{condition="clock_behind"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The clock of {{ $labels.instance }} is behind. Check NTP."
      - alert: AnamedManyFailures
        expr: |
          sum without (source) (rate(anamed_answers_total{source="failed"}[5m]))
            / sum without (source) (rate(anamed_answers_total[5m])) > 0.1
          and sum without (source) (rate(anamed_answers_total{source="failed"}[5m])) > 0.2
          unless anamed_draining == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of the answers of {{ $labels.instance }} are SERVFAIL. Its log has the reasons."
      - alert: AnamedSlow
        expr: |
          sum without (le) (rate(anamed_reply_seconds_bucket{le="0.5"}[5m]))
            / rate(anamed_reply_seconds_count[5m]) < 0.9
          and rate(anamed_reply_seconds_count[5m]) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over a tenth of the queries to {{ $labels.instance }} wait more than 500 ms."
      - alert: AnamedOverloaded
        expr: rate(anamed_overloaded_total[5m]) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} fails queries because too many wait. Look for a flood, or add a node."
      - alert: AnamedRateLimiting
        expr: rate(anamed_rate_limited_total[5m]) > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.instance }} keeps limiting a client. Its log names it."
      - alert: AnamedQueryLogLoses
        expr: rate(anamed_query_log_dropped_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The query log of {{ $labels.instance }} loses queries. Check its disk."
      - alert: AnamedDnstapLoses
        expr: rate(anamed_dnstap_frames_total{outcome="dropped"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} loses dnstap frames. `anamed ctl status` says why."
      - alert: AnamedCacheOffDisk
        expr: anamed_cache_on_disk == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot use its cache file. `anamed ctl status` says why."
      - alert: AnamedLeftDraining
        expr: anamed_draining == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is still draining. Run `anamed ctl undrain`."
      - alert: AnamedNotFollowing
        expr: anamed_follow_failing == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot follow the first box. `anamed ctl status` says why."
      - alert: AnamedRestarting
        expr: resets(anamed_uptime_seconds[30m]) >= 3
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has restarted three times in half an hour. Read its log."
      - alert: AnamedSharedCacheDown
        expr: anamed_shared_cache_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} answers without the shared cache. `anamed ctl status` says why."
      - alert: AnamedSharedCacheBadRecords
        expr: rate(anamed_shared_cache_records_total{outcome="bad"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} finds forged or damaged records. Check who can write to Redis."
      - alert: AnamedSharedCacheLoses
        expr: rate(anamed_shared_cache_records_total{outcome="dropped"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot write all that it learns to Redis. Check its memory."
