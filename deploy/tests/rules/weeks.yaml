# What takes more than a week.
# The clock starts at 0, so a day's timestamp is negative. A sum over ALERTS counts the evaluations in which each alert
# fired, which shows both a gap in one and any other that fired.
rule_files: [../../helm/foulwatch/files/rules.yaml]
evaluation_interval: 55m
tests:
  - name: an installation is forgotten a week after its targets, and not while they fail
    interval: 55m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6 6 stale}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6 6 stale}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1 1 stale}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}'
        values: 1 1 stale
      - {series: 'foulwatch_partitions{job="failing", instance="a"}', values: 6 6 stale}
      - {series: 'foulwatch_state_partitions{job="failing", instance="a"}', values: 6 6 stale}
      - {series: 'foulwatch_fleet_loaded{job="failing", instance="a"}', values: 1 1 stale}
      - {series: 'up{job="failing", instance="a"}', values: 1 1 0x200}
    alert_rule_test:
      - eval_time: 6d
        alertname: FoulwatchDown
        exp_alerts:
          - exp_labels: {job: fw, severity: critical}
            exp_annotations: {summary: "No replica of foulwatch answers, or they are not yet back at work."}
          - exp_labels: {job: failing, severity: critical}
            exp_annotations: {summary: "No replica of foulwatch answers, or they are not yet back at work."}
      - eval_time: 6d
        alertname: FoulwatchExchangerFouled
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: fouling, severity: warning}
            exp_annotations: {summary: "S1 is partially fouled."}
      - eval_time: 7d12h
        alertname: FoulwatchDown
        exp_alerts:
          - exp_labels: {job: failing, severity: critical}
            exp_annotations: {summary: "No replica of foulwatch answers, or they are not yet back at work."}
      - {eval_time: 7d12h, alertname: FoulwatchExchangerFouled, exp_alerts: []}
