# Prometheus rules for foulwatch. docs/runbook.md explains each alert; deploy/tests/rules holds the unit tests.
#
# An installation is a `namespace` and a `job`, with any values; `namespace` may be absent.
# Rules read the results of earlier ones and their own last result, so keep them in one group and in this order.
# Where an alert reads ALERTS, the first part says when it starts, and the rest how long it lasts.
groups:
  - name: foulwatch
    interval: 1m
    rules:
      # An installation is remembered for a week, and beyond that for as long as it has targets.
      - record: foulwatch:known
        expr: |
          group by (namespace, job) (last_over_time(foulwatch_state_partitions[7d]))
          or (group by (namespace, job) (last_over_time(foulwatch:known[1h])) and on (namespace, job) up)

      # 1 if every partition's series are there, and else 0.
      - record: foulwatch:complete
        expr: |
          (
            sum by (namespace, job) (foulwatch_partitions and foulwatch_fleet_loaded == 1)
            >= bool max by (namespace, job) (foulwatch_state_partitions)
          )
          or 0 * foulwatch:known

      # Present while a missing series proves nothing: in a rebalance, a restore or an outage, and shortly after.
      - record: foulwatch:unsettled
        expr: group by (namespace, job) (min_over_time(foulwatch:complete[10m]) == 0)

      # Present while days of long ago are being closed, for the whole fleet or for some exchangers.
      - record: foulwatch:loading_history
        expr: |
          group by (namespace, job) (
            (foulwatch_fleet_day_timestamp_seconds < time() - 5 * 86400 and increase(foulwatch_readings_total[15m]) > 0)
            or (
              foulwatch_exchanger_day_timestamp_seconds < time() - 5 * 86400
              and changes(foulwatch_exchanger_day_timestamp_seconds[15m]) > 0
            )
          )

      # Present while metrics.max_exchangers hides findings or silences.
      - record: foulwatch:crowded
        expr: |
          group by (namespace, job) (
            sum by (namespace, job) (
              max by (namespace, job, network, code) (foulwatch_fleet_findings or foulwatch_fleet_silent_exchangers)
            )
            > count by (namespace, job) (
              group by (namespace, job, exchanger_id, code) (foulwatch_exchanger_finding or foulwatch_exchanger_silent)
            )
          )
          and on (namespace, job) foulwatch_omitted_exchangers > 0

      # The engine's open alerts, without the replica's labels: 1 warning, 2 critical, and 0 once when it ends.
      # One enters only while its exchanger's last day is recent, which keeps history out. It then stays, however old
      # that day gets, while it is still exported, while series are away, and while the bound hides it.
      # The closing 0 keeps a later rebalance from reviving it.
      - record: foulwatch:exchanger_alert
        expr: |
          max by (namespace, job, network, exchanger_id, code) (
            foulwatch_exchanger_alert
            unless ignoring (code) foulwatch_exchanger_day_timestamp_seconds < time() - 5 * 86400
          )
          or (
            last_over_time(foulwatch:exchanger_alert[1h]) > 0
            and on (namespace, job, network, exchanger_id, code) last_over_time(foulwatch_exchanger_alert[10m])
          )
          or (last_over_time(foulwatch:exchanger_alert[1h]) > 0 and on (namespace, job) foulwatch:unsettled)
          or (
            last_over_time(foulwatch:exchanger_alert{code!="fouling"}[1h]) > 0
            and on (namespace, job) foulwatch:crowded
            unless on (namespace, job, exchanger_id) foulwatch_exchanger_status
          )
          or 0 * (last_over_time(foulwatch:exchanger_alert[1h]) > 0)

      - record: foulwatch:exchangers
        expr: |
          sum by (namespace, job, network) (max by (namespace, job, network, standing) (foulwatch_fleet_exchangers))

      - record: foulwatch:silent_exchangers
        expr: max by (namespace, job, network) (foulwatch_fleet_silent_exchangers)

      # At least half are silent, and at least 3 unless that is all of them.
      - record: foulwatch:fleet_outage
        expr: |
          group by (namespace, job) (
            sum by (namespace, job) (foulwatch:silent_exchangers)
            >= clamp_min(sum by (namespace, job) (foulwatch:exchangers) / 2, 3)
            or sum by (namespace, job) (foulwatch:silent_exchangers) == sum by (namespace, job) (foulwatch:exchangers)
          )
          or (foulwatch:fleet_outage and foulwatch:unsettled unless on (namespace, job) foulwatch:exchangers)

      - record: foulwatch:network_outage
        expr: |
          group by (namespace, job, network) (
            foulwatch:silent_exchangers{network!=""} >= clamp_min(foulwatch:exchangers / 2, 3)
          )
          or (
            foulwatch:network_outage
            and on (namespace, job) foulwatch:unsettled
            unless on (namespace, job) foulwatch:exchangers
          )

      # Present while a silence is a meter's or a network's own. Meters fall silent and return one by one, so this is
      # absent from when all readings stop until a day after the outage.
      - record: foulwatch:fleet_heard
        expr: |
          group by (namespace, job) (increase(foulwatch_readings_total[6h]) > 0)
          unless last_over_time(foulwatch:fleet_outage[1d])

      - record: foulwatch:lag_records
        expr: sum by (namespace, job) (max by (namespace, job, topic, partition) (foulwatch_consumer_lag_records))

      - record: foulwatch:dead_letters:ratio1h
        expr: |
          (sum by (namespace, job) (increase(foulwatch_dead_letters_total[1h])) >= 10)
          / sum by (namespace, job) (
            increase(foulwatch_dead_letters_total[1h]) + increase(foulwatch_readings_total[1h])
          )

      - alert: FoulwatchExchangerHighlyFouled
        expr: foulwatch:exchanger_alert{code="fouling"} == 2
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.exchanger_id }} is highly fouled."

      # It ends at the moment at which the one above fires.
      - alert: FoulwatchExchangerFouled
        expr: |
          foulwatch:exchanger_alert{code="fouling"} > 0
          unless on (namespace, job, exchanger_id)
            ALERTS{alertname="FoulwatchExchangerHighlyFouled", alertstate="firing"}
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchanger_id }} is partially fouled."

      - alert: FoulwatchFoulingSuspected
        expr: foulwatch:exchanger_alert{code=~"fouling_suspected|hot_water_fouling"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The return of {{ $labels.exchanger_id }} suggests fouling: {{ $labels.code }}."

      - alert: FoulwatchSensorFault
        expr: foulwatch:exchanger_alert{code=~"sensor.*|dead_thermocouple|heat_balance|unit_mismatch|shared_meter"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchanger_id }} has a fault of measurement: {{ $labels.code }}."

      - alert: FoulwatchPlantFault
        expr: |
          foulwatch:exchanger_alert{
            code!~".*fouling.*|silent|sensor.*|dead_thermocouple|heat_balance|unit_mismatch|shared_meter"
          } > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchanger_id }} has a fault other than fouling: {{ $labels.code }}."

      - alert: FoulwatchFleetSilent
        expr: foulwatch:fleet_outage and on (namespace, job) foulwatch:exchanger_alert{code="silent"} > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: At least half of all meters are silent.

      - alert: FoulwatchNetworkSilent
        expr: |
          foulwatch:network_outage
          and on (namespace, job, network) foulwatch:exchanger_alert{code="silent"} > 0
          and on (namespace, job) foulwatch:fleet_heard
          or foulwatch:network_outage
          and on (namespace, job, network) ALERTS{alertname="FoulwatchNetworkSilent", alertstate="firing"}
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: At least half of the meters of {{ $labels.network }} are silent.

      - alert: FoulwatchMeterSilent
        expr: |
          foulwatch:exchanger_alert{code="silent"} > 0
          and on (namespace, job) foulwatch:fleet_heard
          unless on (namespace, job, network) last_over_time(foulwatch:network_outage[1d])
          or foulwatch:exchanger_alert{code="silent"} > 0
          and on (namespace, job, exchanger_id) ALERTS{alertname="FoulwatchMeterSilent", alertstate="firing"}
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.exchanger_id }} sends no readings."

      - alert: FoulwatchAlertsOmitted
        expr: |
          foulwatch:crowded and foulwatch:fleet_heard
          unless on (namespace, job) (foulwatch:network_outage or foulwatch:loading_history)
          or group by (namespace, job) (ALERTS{alertname="FoulwatchAlertsOmitted", alertstate="firing"})
          and (foulwatch:crowded or foulwatch:unsettled)
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: More exchangers have faults than metrics.max_exchangers lets through.

      - alert: FoulwatchDown
        expr: |
          foulwatch:known unless on (namespace, job) foulwatch_state_partitions
          or group by (namespace, job) (ALERTS{alertname="FoulwatchDown", alertstate="firing"}) and foulwatch:unsettled
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No replica of foulwatch answers, or they are not yet back at work.

      - alert: FoulwatchPartitionStalled
        expr: |
          group by (namespace, job) (max_over_time(foulwatch_stalled_partitions[5m]) > 0)
          or group by (namespace, job) (ALERTS{alertname="FoulwatchPartitionStalled", alertstate="firing"})
          and foulwatch:unsettled
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: A partition has records waiting and does not move.

      # A stall causes recoveries too, and has its own alert.
      - alert: FoulwatchCommitsFailing
        expr: |
          group by (namespace, job) (
            increase(foulwatch_recoveries_total[10m]) > 0
            unless increase(foulwatch_commit_duration_seconds_count[10m]) > 0
            unless max_over_time(foulwatch_stalled_partitions[10m]) > 0
          )
          unless on (namespace, job) ALERTS{alertname="FoulwatchDown", alertstate="firing"}
          or group by (namespace, job) (ALERTS{alertname="FoulwatchCommitsFailing", alertstate="firing"})
          and foulwatch:unsettled
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: A replica keeps failing, and commits nothing.

      - alert: FoulwatchPartitionsUnowned
        expr: |
          foulwatch:complete == 0
          unless on (namespace, job)
            ALERTS{alertname=~"Foulwatch(Down|PartitionStalled|CommitsFailing)", alertstate="firing"}
          or group by (namespace, job) (ALERTS{alertname="FoulwatchPartitionsUnowned", alertstate="firing"})
          and foulwatch:unsettled
        for: 1h
        labels: {severity: critical}
        annotations:
          summary: Some partitions have not been processed or shown for an hour.

      # A backlog that shrinks by a tenth in 15 minutes needs nobody.
      - alert: FoulwatchLagging
        expr: |
          foulwatch:lag_records > 10000
          unless foulwatch:lag_records < 0.9 * foulwatch:lag_records offset 15m
          unless foulwatch:loading_history
          unless on (namespace, job) foulwatch_stalled_partitions > 0
          or group by (namespace, job) (ALERTS{alertname="FoulwatchLagging", alertstate="firing"})
          and (max_over_time(foulwatch:lag_records[10m]) > 10000 or foulwatch:unsettled)
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Over 10,000 records are waiting, and foulwatch is not catching up.

      - alert: FoulwatchDeadLetters
        expr: |
          foulwatch:dead_letters:ratio1h > 0.01 unless last_over_time(foulwatch:loading_history[1h])
          or group by (namespace, job) (ALERTS{alertname="FoulwatchDeadLetters", alertstate="firing"})
          and (foulwatch:dead_letters:ratio1h > 0.005 or foulwatch:unsettled)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over 1 % of the last hour's input went to the dead-letter topic.

      # A loss is mostly found at a start, before the first scrape, where increase() cannot see it.
      - alert: FoulwatchInputLost
        expr: |
          group by (namespace, job) (
            increase(foulwatch_offsets_lost_total[1h]) > 0
            or (
              max_over_time(foulwatch_offsets_lost_total[1h]) > 0
              unless last_over_time(foulwatch_offsets_lost_total[1d] offset 1h)
            )
          )
        labels: {severity: warning}
        annotations:
          summary: Kafka deleted input before it was read.

      - alert: FoulwatchRegistryStale
        expr: |
          group by (namespace, job) (max_over_time(foulwatch_registry_stale[5m]) > 0)
          or group by (namespace, job) (ALERTS{alertname="FoulwatchRegistryStale", alertstate="firing"})
          and foulwatch:unsettled
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: The registry cannot be read, so its changes have no effect.
