# The processor, at one sample in 5 minutes.
# The clock starts at 0, so a day's timestamp is negative. A sum over ALERTS counts the evaluations in which each alert
# fired, which shows both a gap in one and any other that fired.
rule_files: [../../helm/foulwatch/files/rules.yaml]
evaluation_interval: 5m
tests:
  - name: all replicas down pages once, until the restore has ended, and exchangers keep their alerts
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 3x5 stale _x17 0x5 6x6}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x5 stale _x17 6x12}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x5 stale _x17 1x12}
      - {series: 'foulwatch_partitions{job="fw", instance="b"}', values: 3x5 stale}
      - {series: 'foulwatch_state_partitions{job="fw", instance="b"}', values: 6x5 stale}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="b"}', values: 1x5 stale}
      - series: 'foulwatch_exchanger_alert{job="fw", instance="a", exchanger_id="S1", code="fouling"}'
        values: 1x5 stale _x23 1x6
      - {series: 'up{job="unrelated", instance="a"}', values: 0x36}
    alert_rule_test:
      - {eval_time: 35m, alertname: FoulwatchDown, exp_alerts: []}
      - eval_time: 40m
        alertname: FoulwatchDown
        exp_alerts:
          - exp_labels: {job: fw, severity: critical}
            exp_annotations: {summary: "No replica of foulwatch answers, or they are not yet back at work."}
      - {eval_time: 160m, alertname: FoulwatchDown, exp_alerts: []}
    promql_expr_test:
      - eval_time: 3h
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchDown"}', value: 24}
          - {labels: '{alertname="FoulwatchExchangerFouled"}', value: 34}

  - name: one replica down, whose partitions the other takes, pages nobody
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 3x3 6x14}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x18}
      - {series: 'foulwatch_partitions{job="fw", instance="b"}', values: 3x2 stale}
      - {series: 'foulwatch_state_partitions{job="fw", instance="b"}', values: 6x2 stale}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="b"}', values: 1x2 stale}
      - {series: 'up{job="fw", instance="b"}', values: 1x2 0x15}
    promql_expr_test:
      - {eval_time: 90m, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}

  - name: partitions that nobody holds
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 4x15 6x4}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x20}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x20}
    alert_rule_test:
      - {eval_time: 55m, alertname: FoulwatchPartitionsUnowned, exp_alerts: []}
      - eval_time: 1h
        alertname: FoulwatchPartitionsUnowned
        exp_alerts:
          - exp_labels: {job: fw, severity: critical}
            exp_annotations: {summary: "Some partitions have not been processed or shown for an hour."}
      - {eval_time: 90m, alertname: FoulwatchPartitionsUnowned, exp_alerts: []}

  - name: a replica that has never reached a broker
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 0x12}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 0x12}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 0x12}
    alert_rule_test:
      - eval_time: 1h
        alertname: FoulwatchPartitionsUnowned
        exp_alerts:
          - exp_labels: {job: fw, severity: critical}
            exp_annotations: {summary: "Some partitions have not been processed or shown for an hour."}

  - name: a stall pages once, for all its recoveries and lag, and through a restart
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x9 0x5 6x14}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x30}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x30}
      - {series: 'foulwatch_stalled_partitions{job="fw", instance="a"}', values: 1x9 0x6 1x5 0x7}
      - {series: 'foulwatch_recoveries_total{job="fw", instance="a"}', values: 0+5x9 0x6 0+5x5 25x7}
      - {series: 'foulwatch_commit_duration_seconds_count{job="fw", instance="a"}', values: 9x9 0x12 1+9x7}
      - series: 'foulwatch_consumer_lag_records{job="fw", instance="a", topic="r", partition="0"}'
        values: 20000+1000x9 stale _x5 40000x6 0x7
    alert_rule_test:
      - eval_time: 10m
        alertname: FoulwatchPartitionStalled
        exp_alerts:
          - exp_labels: {job: fw, severity: critical}
            exp_annotations: {summary: "A partition has records waiting and does not move."}
      - {eval_time: 2h, alertname: FoulwatchPartitionStalled, exp_alerts: []}
    promql_expr_test:
      - eval_time: 150m
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchPartitionStalled"}', value: 22}

  - name: a short stall and a single recovery page nobody
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x12}
      - {series: 'foulwatch_stalled_partitions{job="fw", instance="a"}', values: 0 1 0x10}
      - {series: 'foulwatch_recoveries_total{job="fw", instance="a"}', values: 0x5 1x6}
      - {series: 'foulwatch_commit_duration_seconds_count{job="fw", instance="a"}', values: 9x12}
    promql_expr_test:
      - {eval_time: 1h, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}

  - name: recoveries between good commits page nobody
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x12}
      - {series: 'foulwatch_recoveries_total{job="fw", instance="a"}', values: 0+1x12}
      - {series: 'foulwatch_commit_duration_seconds_count{job="fw", instance="a"}', values: 0+200x12}
    promql_expr_test:
      - {eval_time: 1h, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}

  - name: failing commits page once, though nothing is held meanwhile, and through a restart
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6 0x19 6x6}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x27}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x27}
      - {series: 'foulwatch_recoveries_total{job="fw", instance="a"}', values: 0+9x8 0x5 9+9x5 54x6}
      - {series: 'foulwatch_commit_duration_seconds_count{job="fw", instance="a"}', values: 50x8 0x11 9+9x6}
    alert_rule_test:
      - {eval_time: 15m, alertname: FoulwatchCommitsFailing, exp_alerts: []}
      - eval_time: 20m
        alertname: FoulwatchCommitsFailing
        exp_alerts:
          - exp_labels: {job: fw, severity: critical}
            exp_annotations: {summary: "A replica keeps failing, and commits nothing."}
      - {eval_time: 2h, alertname: FoulwatchCommitsFailing, exp_alerts: []}
    promql_expr_test:
      - eval_time: 135m
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchCommitsFailing"}', value: 19}

  - name: lag that grows fires, and lasts through a restore until it is gone
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x8 0x5 6x10}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x25}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x25}
      - series: 'foulwatch_consumer_lag_records{job="fw", instance="a", topic="r", partition="0"}'
        values: 20000+1000x8 stale _x5 90000-20000x4 0x5
      - {series: 'foulwatch_fleet_day_timestamp_seconds{job="fw", instance="a"}', values: -90000x25}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0+100x25}
    alert_rule_test:
      - {eval_time: 25m, alertname: FoulwatchLagging, exp_alerts: []}
      - eval_time: 30m
        alertname: FoulwatchLagging
        exp_alerts:
          - exp_labels: {job: fw, severity: warning}
            exp_annotations: {summary: "Over 10,000 records are waiting, and foulwatch is not catching up."}
      - {eval_time: 105m, alertname: FoulwatchLagging, exp_alerts: []}
    promql_expr_test:
      - eval_time: 125m
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchLagging"}', value: 15}

  - name: a partition that two replicas show counts once
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 3x9}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x9}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x9}
      - {series: 'foulwatch_partitions{job="fw", instance="b"}', values: 3x9}
      - {series: 'foulwatch_state_partitions{job="fw", instance="b"}', values: 6x9}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="b"}', values: 1x9}
      - {series: 'foulwatch_consumer_lag_records{job="fw", instance="a", topic="r", partition="0"}', values: 6000x9}
      - {series: 'foulwatch_consumer_lag_records{job="fw", instance="b", topic="r", partition="0"}', values: 6000x9}
      - {series: 'foulwatch_consumer_lag_records{job="fw", instance="b", topic="r", partition="1"}', values: 1000x9}
    promql_expr_test:
      - eval_time: 45m
        expr: 'foulwatch:lag_records'
        exp_samples:
          - {labels: 'foulwatch:lag_records{job="fw"}', value: 7000}
      - {eval_time: 45m, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}

  - name: a backlog that shrinks pages nobody
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x12}
      - series: 'foulwatch_consumer_lag_records{job="fw", instance="a", topic="r", partition="0"}'
        values: 1300000-100000x12
    promql_expr_test:
      - {eval_time: 1h, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}

  - name: history in a new installation pages nobody, for its lag or its dead letters
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x36}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x36}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x36}
      - series: 'foulwatch_consumer_lag_records{job="fw", instance="a", topic="r", partition="0"}'
        values: 0+1000000x12 11000000-1000000x11 0x11
      - series: 'foulwatch_fleet_day_timestamp_seconds{job="fw", instance="a"}'
        values: -24090000+1000000x24 -90000x11
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0+1000000x24 24000000x11}
      - {series: 'foulwatch_dead_letters_total{job="fw", instance="a"}', values: 0+50000x24 1200000x11}
    promql_expr_test:
      - {eval_time: 3h, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}

  - name: nor does the history of new exchangers in a live fleet
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x12}
      - series: 'foulwatch_consumer_lag_records{job="fw", instance="a", topic="r", partition="0"}'
        values: 0+1000000x12
      - {series: 'foulwatch_fleet_day_timestamp_seconds{job="fw", instance="a"}', values: -90000x12}
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S1"}'
        values: -24090000+1000000x12
    promql_expr_test:
      - {eval_time: 1h, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}

  - name: an exchanger that fell silent long ago does not excuse lag
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x6}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x6}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x6}
      - {series: 'foulwatch_consumer_lag_records{job="fw", instance="a", topic="r", partition="0"}', values: 50000x6}
      - series: 'foulwatch_exchanger_day_timestamp_seconds{job="fw", instance="a", exchanger_id="S1"}'
        values: -9000000x6
    alert_rule_test:
      - eval_time: 30m
        alertname: FoulwatchLagging
        exp_alerts:
          - exp_labels: {job: fw, severity: warning}
            exp_annotations: {summary: "Over 10,000 records are waiting, and foulwatch is not catching up."}

  - name: dead letters fire, and last through a restart
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x6 0x8 6x24}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x40}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x40}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0+900x6 0x8 900+900x24}
      - {series: 'foulwatch_dead_letters_total{job="fw", instance="a"}', values: 0+100x6 0x8 100+100x4 500x19}
    alert_rule_test:
      - eval_time: 20m
        alertname: FoulwatchDeadLetters
        exp_alerts:
          - exp_labels: {job: fw, severity: warning}
            exp_annotations: {summary: "Over 1 % of the last hour's input went to the dead-letter topic."}
      - {eval_time: 200m, alertname: FoulwatchDeadLetters, exp_alerts: []}
    promql_expr_test:
      - eval_time: 2h
        expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))'
        exp_samples:
          - {labels: '{alertname="FoulwatchDeadLetters"}', value: 21}

  - name: a new installation that can read nothing
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x6}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x6}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x6}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0x6}
      - {series: 'foulwatch_dead_letters_total{job="fw", instance="a"}', values: 0+100x6}
    alert_rule_test:
      - eval_time: 30m
        alertname: FoulwatchDeadLetters
        exp_alerts:
          - exp_labels: {job: fw, severity: warning}
            exp_annotations: {summary: "Over 1 % of the last hour's input went to the dead-letter topic."}

  - name: a few dead letters page nobody
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x12}
      - {series: 'foulwatch_readings_total{job="fw", instance="a"}', values: 0+10000x12}
      - {series: 'foulwatch_dead_letters_total{job="fw", instance="a"}', values: 0+20x12}
      - {series: 'foulwatch_partitions{job="small", instance="a"}', values: 6x12}
      - {series: 'foulwatch_state_partitions{job="small", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{job="small", instance="a"}', values: 1x12}
      - {series: 'foulwatch_readings_total{job="small", instance="a"}', values: 0+2x12}
      - {series: 'foulwatch_dead_letters_total{job="small", instance="a"}', values: 0x5 3x6}
    promql_expr_test:
      - {eval_time: 1h, expr: 'sum by (alertname) (count_over_time(ALERTS{alertstate="firing"}[30d]))', exp_samples: []}

  - name: lost input, also before the first scrape
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x18}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x18}
      - {series: 'foulwatch_offsets_lost_total{job="fw", instance="a"}', values: 0 0 70x16}
      - {series: 'foulwatch_partitions{job="new", instance="a"}', values: 6x18}
      - {series: 'foulwatch_state_partitions{job="new", instance="a"}', values: 6x18}
      - {series: 'foulwatch_fleet_loaded{job="new", instance="a"}', values: 1x18}
      - {series: 'foulwatch_offsets_lost_total{job="new", instance="a"}', values: 70x18}
    alert_rule_test:
      - eval_time: 10m
        alertname: FoulwatchInputLost
        exp_alerts:
          - exp_labels: {job: fw, severity: warning}
            exp_annotations: {summary: "Kafka deleted input before it was read."}
          - exp_labels: {job: new, severity: warning}
            exp_annotations: {summary: "Kafka deleted input before it was read."}
      - {eval_time: 90m, alertname: FoulwatchInputLost, exp_alerts: []}

  - name: a registry that cannot be read
    interval: 5m
    input_series:
      - {series: 'foulwatch_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_state_partitions{job="fw", instance="a"}', values: 6x12}
      - {series: 'foulwatch_fleet_loaded{job="fw", instance="a"}', values: 1x12}
      - {series: 'foulwatch_registry_stale{job="fw", instance="a"}', values: 1x8 0x3}
    alert_rule_test:
      - {eval_time: 25m, alertname: FoulwatchRegistryStale, exp_alerts: []}
      - eval_time: 30m
        alertname: FoulwatchRegistryStale
        exp_alerts:
          - exp_labels: {job: fw, severity: warning}
            exp_annotations: {summary: "The registry cannot be read, so its changes have no effect."}
      - {eval_time: 1h, alertname: FoulwatchRegistryStale, exp_alerts: []}
