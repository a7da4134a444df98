groups:
  - name: pricemark-recording
    rules:
      # From every reading of the queue, not only those that a scrape happened to see.
      - record: dev:pricemark_link_price:mean5m
        expr: rate(pricemark_link_price_readings_sum[5m]) / rate(pricemark_link_price_readings_count[5m])
      - record: dev:pricemark_link_price:p99_5m
        expr: histogram_quantile(0.99, rate(pricemark_link_price_readings_bucket[5m]))
      - record: path:pricemark_path_price:mean5m
        expr: rate(pricemark_path_price_seconds_total[5m]) / (rate(pricemark_path_priced_seconds_total[5m]) > 0)
      # With the addresses as the names, where a receiver has no --names.
      - record: path:pricemark_path_price:named
        expr: >
          pricemark_path_price{src_name!=""} or label_replace(label_replace(pricemark_path_price{src_name=""},
          "src_name", "$1", "src", "(.*)"), "dst_name", "$1", "dst", "(.*)")
      # The lower bound of a mean is that of the calm between bursts, which says nothing.
      - record: path:pricemark_path_price:at_least
        expr: pricemark_path_price and pricemark_path_price_is_mean == 1 or pricemark_path_price_lower
      - record: path:pricemark_path_queue_delay_seconds:p99_5m
        expr: histogram_quantile(0.99, rate(pricemark_path_queue_delay_seconds_bucket[5m]))
      - record: path:pricemark_path_delay_seconds:worst
        expr: pricemark_path_wait_seconds
      - record: instance:pricemark_path_price:max
        expr: max by (job, instance) (pricemark_path_price)

      # Each link's top filler, with its hosts in one label, by their names where the agent has --names.
      - record: dev:pricemark_link_filler_share:top5m
        expr: >
          topk by (instance, dev) (1, sum by (instance, dev, filler) (
          label_join(sum_over_time(pricemark_link_filler_share{src_name!=""}[5m]), "filler", " to ", "src_name", "dst_name")
          or label_join(sum_over_time(pricemark_link_filler_share{src_name=""}[5m]), "filler", " to ", "src", "dst"))
          / on (instance, dev) group_left () max by (instance, dev) (count_over_time(pricemark_link_filler_share[5m])))

      # Each path with the router and interface of its bottleneck. An id that two links share names neither.
      - record: path:pricemark_path_bottleneck:link
        expr: >
          pricemark_path_bottleneck * on (link_id) group_left (router, dev)
          label_replace(pricemark_link_info and on (link_id) count by (link_id) (pricemark_link_info) == 1,
                        "router", "$1", "instance", "(.*)")
      - record: path:pricemark_path_delay_seconds:link
        expr: path:pricemark_path_bottleneck:link * on (instance, src, dst, peer) group_left () pricemark_path_delay_seconds
      - record: dev:pricemark_path_bottleneck:count
        expr: count by (router, dev) (path:pricemark_path_bottleneck:link)

  - name: pricemark-alerts
    rules:
      # On the lower bound, so that an uncertain estimate wakes no one. Its range is shorter than its `for`, or one
      # burst on a path that then goes idle would hold it true for long enough.
      - alert: PricemarkPathCongested
        expr: avg_over_time(path:pricemark_path_price:at_least[1m]) > 0.5
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The path from {{ $labels.src }} to {{ $labels.dst }} is congested{{ with printf `topk(1, count_over_time(path:pricemark_path_bottleneck:link{src=%q,dst=%q}[5m]))` $labels.src $labels.dst | query }} at {{ . | first | label `dev` }} on {{ . | first | label `router` }}{{ end }}"
      - alert: PricemarkLinkTailDelay
        expr: histogram_quantile(0.99, rate(pricemark_link_queue_delay_seconds_bucket[2m])) > 0.05
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            Packets wait over 50 ms at {{ $labels.dev }} on {{ $labels.instance }}, for more than 1% of the time
            {{- with printf `dev:pricemark_link_filler_share:top5m{instance=%q,dev=%q}` $labels.instance $labels.dev | query }};
            its top filler is {{ . | first | label `filler` }}{{ end }}
      - alert: PricemarkPathTailDelay
        expr: histogram_quantile(0.99, rate(pricemark_path_queue_delay_seconds_bucket[2m])) > 0.05
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            More than 1% of the packets from {{ or $labels.src_name $labels.src }} to {{ or $labels.dst_name $labels.dst }} wait over 50 ms
            {{- with printf `topk(1, count_over_time(path:pricemark_path_bottleneck:link{src=%q,dst=%q}[5m]))` $labels.src $labels.dst | query }}
            {{- $link := . | first }} at {{ $link | label `dev` }} on {{ $link | label `router` }}
            {{- with printf `dev:pricemark_link_filler_share:top5m{instance=%q,dev=%q}` ($link | label `router`) ($link | label `dev`) | query }};
            its top filler is {{ . | first | label `filler` }}{{ end }}{{ end }}
      # Sooner than the others, since a queue that never empties is measured in full only for its first minutes.
      - alert: PricemarkUnexplainedDelay
        expr: quantile_over_time(0.5, pricemark_path_unexplained_delay_seconds[1m]) > 0.02 and pricemark_path_unexplained_delay_seconds
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "Packets from {{ $labels.src }} to {{ $labels.dst }} wait {{ $value | humanizeDuration }} that no marks account for; see `pricemark status`"
      - alert: PricemarkUnexplainedLoss
        expr: avg_over_time(pricemark_path_measured_loss_ratio[5m]) > 0.01 and ignoring (part) pricemark_path_unexplained{part="loss"}
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of the packets from {{ $labels.src }} to {{ $labels.dst }} are lost, and no marks account for it"
      - alert: PricemarkPeerDown
        expr: pricemark_peer_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} gets no answer from its peer {{ $labels.peer }}; see `pricemark status`"
      - alert: PricemarkLineSlow
        expr: quantile_over_time(0.5, pricemark_line_wait_seconds{direction="both"}[1m]) > 0.1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Packets wait {{ $value | humanizeDuration }} on the line at {{ $labels.dev }} of {{ $labels.instance }}; `pricemark status` says who fills it"
      - alert: PricemarkLineDown
        expr: pricemark_line_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The line at {{ $labels.dev }} of {{ $labels.instance }} is down"
      - alert: PricemarkPathSlow
        expr: quantile_over_time(0.5, pricemark_path_wait_seconds[1m]) > 0.2
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Packets from {{ $labels.src }} to {{ $labels.dst }} wait {{ $value | humanizeDuration }}"
      - alert: PricemarkLinkIdShared
        expr: pricemark_link_info and on (link_id) count by (link_id) (pricemark_link_info) > 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.dev }} on {{ $labels.instance }} has the id {{ $labels.link_id }}, as another link does; give one a --link-id"
      - alert: PricemarkInconsistentMarks
        expr: avg_over_time(pricemark_path_state{state="inconsistent"}[1m]) > 0.5
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Marks from {{ $labels.src }} to {{ $labels.dst }} contradict each other; see `pricemark status`"
      - alert: PricemarkSettingsDiffer
        expr: count by (fingerprint) (pricemark_settings_info) and on () count(group by (fingerprint) (pricemark_settings_info)) > 1
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "Hosts differ in their [shared] section; {{ $value }} have {{ $labels.fingerprint }}"
      - alert: PricemarkNoEctTraffic
        expr: >
          sum without (outcome) (rate(pricemark_receiver_packets_total{outcome="not_ect"}[10m])) > 0
          and sum without (outcome) (rate(pricemark_receiver_packets_total{outcome="sample"}[10m])) == 0
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.instance }} gets no ECT traffic; the side that opens a connection needs net.ipv4.tcp_ecn=1. See `pricemark status`"
      - alert: PricemarkEcnLost
        expr: rate(pricemark_receiver_no_ecn_packets_total{cause=~"wiped|unused|given_up"}[10m]) > 1
        for: 15m
        labels:
          severity: info
        annotations:
          summary: "Flows to {{ $labels.instance }} try ECN but arrive without it ({{ $labels.cause }}); see `pricemark status`"
      - alert: PricemarkGroList
        expr: pricemark_agent_gro_list == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "rx-gro-list on {{ $labels.instance }} keeps packets from being marked; see `pricemark doctor`"
      - alert: PricemarkLinkAwaited
        expr: pricemark_awaited_link{dev!~".*[*?\\[].*"}
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is waiting for an interface {{ $labels.dev }}; is the name right?"
      - alert: PricemarkLinkInDoubt
        expr: pricemark_link_doubt == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The prices of {{ $labels.dev }} on {{ $labels.instance }} may be wrong ({{ $labels.cause }}); see `pricemark status`"
      # Marks cannot tell a silent agent from an idle link.
      - alert: PricemarkAgentStale
        expr: >
          up{job=~"pricemark|pricemark-agent"} == 0
          or pricemark_agent_price_age_seconds > 2
          or increase(pricemark_marker_stale_packets_total[5m]) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The agent on {{ $labels.instance }} is not signalling, so paths through it show wrong prices"
