# Fouling and other faults, at one sample in 5 minutes.
# The clock starts at 0, so a day's timestamp is negative. A sum over ALERTS counts the evaluations in which each alert
# fired, which shows both a gap in one and any other that fired.
rule_files: [../../helm/foulwatch/files/rules.yaml]
evaluation_interval: 5m
tests:
  - name: fouling is raised, escalated without a gap or an overlap, and cleared
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x24}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x24}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x24}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling", network="north"}'
        values: 1x5 2x9 stale
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S1", network="north"}'
        values: -90000x24
    alert_rule_test:
      - {eval_time: 10m, alertname: FoulwatchExchangerFouled, exp_alerts: []}
      - eval_time: 40m
        alertname: FoulwatchExchangerFouled
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: fouling, network: north, severity: warning}
            exp_annotations: {summary: "S1 is partially fouled."}
      - {eval_time: 45m, alertname: FoulwatchExchangerFouled, exp_alerts: []}
      - eval_time: 45m
        alertname: FoulwatchExchangerHighlyFouled
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: fouling, network: north, severity: critical}
            exp_annotations: {summary: "S1 is highly fouled."}
      - {eval_time: 90m, alertname: FoulwatchExchangerHighlyFouled, exp_alerts: []}

  - name: one that starts as critical gives no warning
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x6}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x6}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x6}
      - {series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}', values: 2x6}
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S1"}'
        values: -90000x6
    promql_expr_test:
      - eval_time: 30m
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchExchangerHighlyFouled"}', value: 4}

  - name: installations are kept apart, with or without a namespace
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{namespace="x", job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_state_partitions{namespace="x", job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{namespace="x", job="fw", instance="a"}', values: 1x12}
      - series: 'foulwatch_exchanger_alert{namespace="x", job="fw", instance="a", exchanger_id="S1", code="fouling"}'
        values: 1x5 stale
      - {series: 'foulwatch_partitions{namespace="y", job="fw", instance="a"}', values: 6x5 0x6}
      - {series: 'foulwatch_state_partitions{namespace="y", job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{namespace="y", job="fw", instance="a"}', values: 1x12}
      - series: 'foulwatch_exchanger_alert{namespace="y", job="fw", instance="a", exchanger_id="S1", code="fouling"}'
        values: 1x5 stale
      - {series: 'foulwatch_partitions{job="other", instance="a"}', values: 6x12}
      - {series: 'foulwatch_state_partitions{job="other", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{job="other", instance="a"}', values: 1x12}
      - series: 'foulwatch_exchanger_alert{job="other", instance="a", exchanger_id="S1", code="fouling"}'
        values: 1x12
    alert_rule_test:
      - eval_time: 1h
        alertname: FoulwatchExchangerFouled
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: fouling, namespace: y, severity: warning}
            exp_annotations: {summary: "S1 is partially fouled."}
          - exp_labels: {job: other, exchanger_id: S1, code: fouling, severity: warning}
            exp_annotations: {summary: "S1 is partially fouled."}

  - name: a rebalance, with an overlap and then a gap that the partitions do not show
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 3x18}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x18}
      - {series: 'foulwatch_partitions{job="fw", instance="b"}', values: 3x18}
      - {series: 'foulwatch_state_partitions{job="fw", instance="b"}', values: 6x18}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="b"}', values: 1x18}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}'
        values: 1x6 stale _x2 1x8
      - series: 'foulwatch_exchanger_alert{job="fw", instance="b", exchanger_id="S1", code="fouling"}'
        values: _x5 1 1 1 stale
    promql_expr_test:
      - eval_time: 90m
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchExchangerFouled"}', value: 16}

  - name: a restart with a restore of 50 minutes, and a fleet view that comes later still
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x5 stale}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x5 stale}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x5 stale}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}'
        values: 1x5 stale
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="sensor_stuck"}'
        values: 1x5 stale
      - {series: 'foulwatch_partitions{job="fw", instance="b"}', values: _x7 0x7 6x15}
      - {series: 'foulwatch_state_partitions{job="fw", instance="b"}', values: _x7 6x23}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="b"}', values: _x7 0x9 1x13}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="b", exchanger_id="S1", code="fouling"}'
        values: _x17 1x13
      - series: 'foulwatch_exchanger_alert{job="fw", instance="b", exchanger_id="S1", code="sensor_stuck"}'
        values: _x17 1x13
    promql_expr_test:
      - eval_time: 150m
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchExchangerFouled"}', value: 28}
          - {labels: '{alertname="FoulwatchSensorFault"}', value: 28}

  - name: a later rebalance does not revive an alert that has ended
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x9 0x5 6x8}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x24}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x24}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}'
        values: 1x5 stale
    alert_rule_test:
      - eval_time: 35m
        alertname: FoulwatchExchangerFouled
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: fouling, severity: warning}
            exp_annotations: {summary: "S1 is partially fouled."}
    promql_expr_test:
      - eval_time: 2h
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchExchangerFouled"}', value: 5}

  - name: history pages nobody, for fouling that was cleaned or that is open where the data ends
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x24}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x24}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x24}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}'
        values: 2x17 stale
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="sensor_stuck"}'
        values: 1x17 stale
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S1"}'
        values: -24090000+1000000x24
      - {series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S2", code="fouling"}', values: 2x24}
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S2"}'
        values: -9000000x24
    promql_expr_test:
      - {eval_time: 2h, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}

  - name: fouling that is still open when history reaches the present fires
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x18}
      - {series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}', values: 1x18}
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S1"}'
        values: -12090000+1000000x12 -90000x5
    alert_rule_test:
      - {eval_time: 70m, alertname: FoulwatchExchangerFouled, exp_alerts: []}
      - eval_time: 75m
        alertname: FoulwatchExchangerFouled
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: fouling, severity: warning}
            exp_annotations: {summary: "S1 is partially fouled."}

  - name: a fouled exchanger that goes silent keeps its alert when its last day gets old, and through a restart
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x17 0x5 6x12}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x36}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x36}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}'
        values: 1x17 stale _x5 1x12
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S1"}'
        values: -430000x17 stale _x5 -430000x12
    promql_expr_test:
      - eval_time: 3h
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchExchangerFouled"}', value: 34}

  - name: summer changes the status and not the alert
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x18}
      - {series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}', values: 1x18}
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S1"}'
        values: -90000x18
      - series: 'foulwatch_exchanger_status{job="fw", instance="a", exchanger_id="S1", status="partially_fouled"}'
        values: 1x5 stale
      - series: 'foulwatch_exchanger_status{job="fw", instance="a", exchanger_id="S1", status="not_operating"}'
        values: _x6 1x12
    promql_expr_test:
      - eval_time: 90m
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchExchangerFouled"}', value: 16}

  - name: faults of measurement and of the plant are not fouling
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x4}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x4}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x4}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="sensors_swapped"}'
        values: 1x4
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="P1", code="dead_thermocouple"}'
        values: 1x4
      - {series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="valve_leak"}', values: 1x4}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="return_temperature"}'
        values: 1x4
    alert_rule_test:
      - eval_time: 15m
        alertname: FoulwatchSensorFault
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: sensors_swapped, severity: warning}
            exp_annotations: {summary: "S1 has a fault of measurement: sensors_swapped."}
          - exp_labels: {job: fw, exchanger_id: P1, code: dead_thermocouple, severity: warning}
            exp_annotations: {summary: "P1 has a fault of measurement: dead_thermocouple."}
      - eval_time: 15m
        alertname: FoulwatchPlantFault
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: valve_leak, severity: warning}
            exp_annotations: {summary: "S1 has a fault other than fouling: valve_leak."}
          - exp_labels: {job: fw, exchanger_id: S1, code: return_temperature, severity: warning}
            exp_annotations: {summary: "S1 has a fault other than fouling: return_temperature."}
      - {eval_time: 15m, alertname: FoulwatchExchangerFouled, exp_alerts: []}
      - {eval_time: 10m, alertname: FoulwatchSensorFault, exp_alerts: []}
      - {eval_time: 10m, alertname: FoulwatchPlantFault, exp_alerts: []}

  - name: a suspicion is neither a verdict nor a fault of the plant
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x4}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x4}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x4}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling_suspected"}'
        values: 1x4
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S2", code="hot_water_fouling"}'
        values: 1x4
    alert_rule_test:
      - {eval_time: 10m, alertname: FoulwatchFoulingSuspected, exp_alerts: []}
      - eval_time: 15m
        alertname: FoulwatchFoulingSuspected
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: fouling_suspected, severity: warning}
            exp_annotations: {summary: "The return of S1 suggests fouling: fouling_suspected."}
          - exp_labels: {job: fw, exchanger_id: S2, code: hot_water_fouling, severity: warning}
            exp_annotations: {summary: "The return of S2 suggests fouling: hot_water_fouling."}
      - {eval_time: 15m, alertname: FoulwatchExchangerFouled, exp_alerts: []}
      - {eval_time: 15m, alertname: FoulwatchPlantFault, exp_alerts: []}

  - name: a fault that the bound hides stays, one that is seen to end goes, and the bound is reported
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x36}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x36}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x36}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0+100x36}
      - {series: 'foulwatch_omitted_exchangers{job="fw", instance="a"}', values: 500x36}
      - {series: 'foulwatch_fleet_findings{job="fw", instance="a", code="sensor_stuck"}', values: 3x5 2x30}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="sensor_stuck"}'
        values: 1x5 stale
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S2", code="sensor_stuck"}'
        values: 1x5 stale
      - {series: 'foulwatch_exchanger_status{job="fw", instance="a", exchanger_id="S2", status="clean"}', values: 1x36}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S3", code="sensor_stuck"}'
        values: 1x36
      - series: 'foulwatch_exchanger_finding{job="fw", instance="a", exchanger_id="S3", code="sensor_stuck"}'
        values: 1x36
    alert_rule_test:
      - eval_time: 3h
        alertname: FoulwatchSensorFault
        exp_alerts:
          - exp_labels: {job: fw, exchanger_id: S1, code: sensor_stuck, severity: warning}
            exp_annotations: {summary: "S1 has a fault of measurement: sensor_stuck."}
          - exp_labels: {job: fw, exchanger_id: S3, code: sensor_stuck, severity: warning}
            exp_annotations: {summary: "S3 has a fault of measurement: sensor_stuck."}
      - {eval_time: 2h, alertname: FoulwatchAlertsOmitted, exp_alerts: []}
      - eval_time: 3h
        alertname: FoulwatchAlertsOmitted
        exp_alerts:
          - exp_labels: {job: fw, severity: warning}
            exp_annotations: {summary: "More exchangers have faults than metrics.max_exchangers lets through."}
