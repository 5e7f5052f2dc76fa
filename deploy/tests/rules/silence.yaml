# Silent meters, at one sample in 10 minutes.
# The clock starts at 0, so a day's timestamp is negative. A sum over ALERTS counts the evaluations in which each alert
# fired, which shows both a gap in one and any other that fired.
rule_files: [../../helm/foulwatch/files/rules.yaml]
evaluation_interval: 5m
tests:
  - name: one meter, counted once by two replicas
    interval: 10m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 3x24}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x24}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x24}
      - {series: 'foulwatch_partitions{job="fw", instance="b"}', values: 3x24}
      - {series: 'foulwatch_state_partitions{job="fw", instance="b"}', values: 6x24}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="b"}', values: 1x24}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0+100x24}
      - {series: 'foulwatch_fleet_exchangers{job="fw", instance="a", network="north", standing="clean"}', values: 6x24}
      - {series: 'foulwatch_fleet_silent_exchangers{job="fw", instance="a", network="north"}', values: 2x24}
      - {series: 'foulwatch_fleet_exchangers{job="fw", instance="b", network="north", standing="clean"}', values: 6x24}
      - {series: 'foulwatch_fleet_silent_exchangers{job="fw", instance="b", network="north"}', values: 2x24}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="silent", network="north"}'
        values: 1x18 stale
    alert_rule_test:
      - {eval_time: 2h, alertname: FoulwatchMeterSilent, exp_alerts: []}
      - eval_time: 3h
        alertname: FoulwatchMeterSilent
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: silent, network: north, severity: warning}
            exp_annotations: {summary: "S1 sends no readings."}
      - {eval_time: 4h, alertname: FoulwatchMeterSilent, exp_alerts: []}
    promql_expr_test:
      - eval_time: 4h
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchMeterSilent"}', value: 13}
      - eval_time: 1h
        expr: 'foulwatch:exchangers'
        exp_samples:
          - {labels: 'foulwatch:exchangers{job="fw", network="north"}', value: 6}

  - name: a network gives one alert, which a restart does not interrupt
    interval: 10m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x11 0x2 6x9}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x24}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x11 0x2 1x9}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0+100x11 0x2 0+100x9}
      - series: 'foulwatch_fleet_exchangers{job="fw", instance="a", network="north", standing="clean"}'
        values: 4x11 stale _x2 4x9
      - series: 'foulwatch_fleet_silent_exchangers{job="fw", instance="a", network="north"}'
        values: 4x11 stale _x2 4x9
      - series: 'foulwatch_fleet_exchangers{job="fw", instance="a", network="south", standing="clean"}'
        values: 20x11 stale _x2 20x9
      - series: 'foulwatch_fleet_silent_exchangers{job="fw", instance="a", network="south"}'
        values: 0x11 stale _x2 0x9
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="silent", network="north"}'
        values: 1x11 stale _x2 1x9
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S2", code="silent", network="north"}'
        values: 1x11 stale _x2 1x9
    alert_rule_test:
      - {eval_time: 1h, alertname: FoulwatchNetworkSilent, exp_alerts: []}
      - eval_time: 70m
        alertname: FoulwatchNetworkSilent
        exp_alerts:
          - exp_labels: {job: fw, network: north, severity: warning}
            exp_annotations: {summary: "At least half of the meters of north are silent."}
    promql_expr_test:
      - eval_time: 4h
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchNetworkSilent"}', value: 35}

  - name: the whole fleet pages once, though meters go and return over hours, and through a restart
    interval: 10m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x23 0x2 6x27}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x54}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x23 0x2 1x27}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 500x23 0x8 0+100x21}
      - series: 'foulwatch_fleet_exchangers{job="fw", instance="a", network="north", standing="clean"}'
        values: 4x23 stale _x2 4x27
      - series: 'foulwatch_fleet_silent_exchangers{job="fw", instance="a", network="north"}'
        values: 1x5 4x17 stale _x2 4x27
      - series: 'foulwatch_fleet_exchangers{job="fw", instance="a", network="south", standing="clean"}'
        values: 20x23 stale _x2 20x27
      - series: 'foulwatch_fleet_silent_exchangers{job="fw", instance="a", network="south"}'
        values: 0x17 20x5 stale _x2 20x5 0x21
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="silent", network="north"}'
        values: 1x23 stale _x2 1x27
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S2", code="silent", network="south"}'
        values: _x18 1x5 stale _x2 1x5 stale
    alert_rule_test:
      - eval_time: 4h
        alertname: FoulwatchFleetSilent
        exp_alerts:
          - exp_labels: {job: fw, severity: critical}
            exp_annotations: {summary: "At least half of all meters are silent."}
      - {eval_time: 6h, alertname: FoulwatchFleetSilent, exp_alerts: []}
    promql_expr_test:
      - eval_time: 9h
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchFleetSilent"}', value: 27}

  - name: a meter that was silent before an outage keeps its alert
    interval: 10m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x24}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x24}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x24}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0+100x24}
      - {series: 'foulwatch_fleet_exchangers{job="fw", instance="a", network="north", standing="clean"}', values: 10x24}
      - {series: 'foulwatch_fleet_silent_exchangers{job="fw", instance="a", network="north"}', values: 1x15 10x8}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="silent", network="north"}'
        values: 1x24
    promql_expr_test:
      - eval_time: 4h
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchMeterSilent"}', value: 23}
          - {labels: '{alertname="FoulwatchFleetSilent"}', value: 14}

  - name: a fleet of one
    interval: 10m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x3}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x3}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x3}
      - {series: 'foulwatch_fleet_exchangers{job="fw", instance="a", network="north", standing="clean"}', values: 1x3}
      - {series: 'foulwatch_fleet_silent_exchangers{job="fw", instance="a", network="north"}', values: 1x3}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="silent", network="north"}'
        values: 1x3
    alert_rule_test:
      - eval_time: 30m
        alertname: FoulwatchFleetSilent
        exp_alerts:
          - exp_labels: {job: fw, severity: critical}
            exp_annotations: {summary: "At least half of all meters are silent."}

  - name: meters that are known from history alone page nobody
    interval: 10m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x18}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0+100x18}
      - {series: 'foulwatch_fleet_exchangers{job="fw", instance="a", network="north", standing="clean"}', values: 10x18}
      - {series: 'foulwatch_fleet_silent_exchangers{job="fw", instance="a", network="north"}', values: 1x14 10x3}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="silent", network="north"}'
        values: 1x18
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S1", network="north"}'
        values: -9000000x18
    promql_expr_test:
      - {eval_time: 3h, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}
