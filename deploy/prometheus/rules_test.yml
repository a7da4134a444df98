# For `promtool test rules`. Each case has a healthy series beside the faulty one.
rule_files:
  - rules.yml
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - {series: 'pricemark_path_unexplained_delay_seconds{src="a",dst="z"}', values: 0.055x20}
      - {series: 'pricemark_path_unexplained_delay_seconds{src="b",dst="z"}', values: 0.001x20}
      - {series: 'pricemark_path_wait_seconds{src="a",dst="z"}', values: 0.0625x20}
      - {series: 'pricemark_path_wait_seconds{src="b",dst="z"}', values: 0.75x20}
      - {series: 'pricemark_path_delay_seconds{src="c",dst="z"}', values: 0.25x20}
      - {series: 'pricemark_path_measured_loss_ratio{src="a",dst="z"}', values: 0.125x20}
      - {series: 'pricemark_path_measured_loss_ratio{src="b",dst="z"}', values: 0.125x20}
      - {series: 'pricemark_path_unexplained{src="a",dst="z",part="loss"}', values: 1x20}
    promql_expr_test:
      - expr: sum(path:pricemark_path_delay_seconds:worst)
        eval_time: 10m
        exp_samples: [{labels: '{}', value: 0.8125}]
    alert_rule_test:
      - alertname: PricemarkUnexplainedDelay
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, src: a, dst: z}
            exp_annotations: {summary: "Packets from a to z wait 55ms that no marks account for; see `pricemark status`"}
      - alertname: PricemarkUnexplainedLoss
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, src: a, dst: z}
            exp_annotations: {summary: "12.5% of the packets from a to z are lost, and no marks account for it"}

  - interval: 1m
    input_series:
      - {series: 'pricemark_link_info{instance="r1",dev="eth0",link_id="1"}', values: 1x20}
      - {series: 'pricemark_link_info{instance="r1",dev="eth1",link_id="2"}', values: 1x20}
      - {series: 'pricemark_link_info{instance="r2",dev="eth1",link_id="2"}', values: 1x20}
      - {series: 'pricemark_path_bottleneck{instance="z",src="a",dst="z",link_id="1"}', values: 1x20}
      - {series: 'pricemark_path_bottleneck{instance="z",src="b",dst="z",link_id="1"}', values: 1x20}
      - {series: 'pricemark_path_bottleneck{instance="z",src="c",dst="z",link_id="2"}', values: 1x20}
      - {series: 'pricemark_path_price_lower{src="a",dst="z"}', values: 0.7x20}
    promql_expr_test:
      - expr: dev:pricemark_path_bottleneck:count
        eval_time: 10m
        exp_samples: [{labels: 'dev:pricemark_path_bottleneck:count{router="r1",dev="eth0"}', value: 2}]
    alert_rule_test:
      - alertname: PricemarkPathCongested
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, src: a, dst: z}
            exp_annotations: {summary: The path from a to z is congested at eth0 on r1}
      - alertname: PricemarkLinkIdShared
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, dev: eth1, link_id: "2"}
            exp_annotations: {summary: "eth1 on r1 has the id 2, as another link does; give one a --link-id"}
          - exp_labels: {severity: warning, instance: r2, dev: eth1, link_id: "2"}
            exp_annotations: {summary: "eth1 on r2 has the id 2, as another link does; give one a --link-id"}

  - interval: 1m
    input_series:
      - {series: 'pricemark_link_price_readings_sum{dev="a"}', values: 0+30x10}
      - {series: 'pricemark_link_price_readings_count{dev="a"}', values: 0+120x10}
      - {series: 'pricemark_link_price_readings_bucket{dev="a",le="0.25"}', values: 0+0x10}
      - {series: 'pricemark_link_price_readings_bucket{dev="a",le="0.5"}', values: 0+120x10}
      - {series: 'pricemark_link_price_readings_bucket{dev="a",le="+Inf"}', values: 0+120x10}
      - {series: 'pricemark_path_price{instance="r",src="a"}', values: 0.75x10}
      - {series: 'pricemark_path_price{instance="r",src="b"}', values: 0.25x10}
      - {series: 'pricemark_path_price_seconds_total{instance="r",src="a"}', values: 0+60x10}
      - {series: 'pricemark_path_priced_seconds_total{instance="r",src="a"}', values: 0+60x10}
    promql_expr_test:
      - expr: dev:pricemark_link_price:mean5m
        eval_time: 10m
        exp_samples: [{labels: 'dev:pricemark_link_price:mean5m{dev="a"}', value: 0.25}]
      - expr: round(dev:pricemark_link_price:p99_5m * 10000)
        eval_time: 10m
        exp_samples: [{labels: '{dev="a"}', value: 4975}]
      - expr: sum(path:pricemark_path_price:mean5m) + sum(instance:pricemark_path_price:max)
        eval_time: 10m
        exp_samples: [{labels: "{}", value: 1.75}]

  - interval: 1m
    input_series:
      - {series: 'pricemark_path_price_lower{src="a",dst="z"}', values: 0.7x20}
      - {series: 'pricemark_path_price_lower{src="b",dst="z"}', values: 0.1x10 0.9 0.1x9}
      - {series: 'pricemark_path_state{src="c",dst="z",state="inconsistent"}', values: 1x20}
      - {series: 'pricemark_path_state{src="a",dst="z",state="inconsistent"}', values: 0x20}
    alert_rule_test:
      - alertname: PricemarkPathCongested
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, src: a, dst: z}
            exp_annotations: {summary: The path from a to z is congested}
      - alertname: PricemarkInconsistentMarks
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, src: c, dst: z, state: inconsistent}
            exp_annotations: {summary: "Marks from c to z contradict each other; see `pricemark status`"}

  - interval: 1m
    input_series:
      - {series: 'pricemark_settings_info{instance="a",fingerprint="f1"}', values: 1x40}
      - {series: 'pricemark_settings_info{instance="b",fingerprint="f1"}', values: 1x40}
      - {series: 'pricemark_settings_info{instance="c",fingerprint="f2"}', values: _x20 1x20}
    alert_rule_test:
      - {alertname: PricemarkSettingsDiffer, eval_time: 18m, exp_alerts: []}
      - alertname: PricemarkSettingsDiffer
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical, fingerprint: f1}
            exp_annotations: {summary: "Hosts differ in their [shared] section; 2 have f1"}
          - exp_labels: {severity: critical, fingerprint: f2}
            exp_annotations: {summary: "Hosts differ in their [shared] section; 1 have f2"}

  - interval: 1m
    input_series:
      - {series: 'pricemark_receiver_packets_total{instance="a",outcome="not_ect"}', values: 0+9x30}
      - {series: 'pricemark_receiver_packets_total{instance="a",outcome="sample"}', values: 0x30}
      - {series: 'pricemark_receiver_packets_total{instance="b",outcome="not_ect"}', values: 0+9x30}
      - {series: 'pricemark_receiver_packets_total{instance="b",outcome="sample"}', values: 0+9x30}
    alert_rule_test:
      - alertname: PricemarkNoEctTraffic
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: info, instance: a}
            exp_annotations:
              summary: a gets no ECT traffic; the side that opens a connection needs net.ipv4.tcp_ecn=1. See `pricemark status`

  - interval: 1m
    input_series:
      - {series: 'pricemark_receiver_no_ecn_packets_total{instance="a",cause="wiped"}', values: 0+900x30}
      - {series: 'pricemark_receiver_no_ecn_packets_total{instance="b",cause="not_asked"}', values: 0+900x30}
      - {series: 'pricemark_agent_gro_list{instance="c"}', values: 1x30}
      - {series: 'pricemark_agent_gro_list{instance="d"}', values: 0x30}
      - {series: 'pricemark_link_in_doubt{instance="c",dev="eth0"}', values: 0x30}
      - {series: 'pricemark_link_in_doubt{instance="c",dev="ifb0"}', values: 1x30}
      - {series: 'pricemark_link_doubt{instance="c",dev="ifb0",cause="before_nat"}', values: 1x30}
    alert_rule_test:
      - alertname: PricemarkLinkInDoubt
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: c, dev: ifb0, cause: before_nat}
            exp_annotations: {summary: "The prices of ifb0 on c may be wrong (before_nat); see `pricemark status`"}
      - alertname: PricemarkEcnLost
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: info, instance: a, cause: wiped}
            exp_annotations: {summary: "Flows to a try ECN but arrive without it (wiped); see `pricemark status`"}
      - alertname: PricemarkGroList
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: c}
            exp_annotations: {summary: "rx-gro-list on c keeps packets from being marked; see `pricemark doctor`"}

  - interval: 1m
    input_series:
      - {series: 'up{job="pricemark-agent",instance="dead"}', values: 0x5}
      - {series: 'up{job="pricemark-agent",instance="well"}', values: 1x5}
      - {series: 'pricemark_agent_price_age_seconds{instance="well"}', values: 0.003x5}
      - {series: 'pricemark_agent_price_age_seconds{instance="stuck"}', values: 10+60x5}
    alert_rule_test:
      - alertname: PricemarkAgentStale
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: pricemark-agent, instance: dead}
            exp_annotations: {summary: "The agent on dead is not signalling, so paths through it show wrong prices"}
          - exp_labels: {severity: critical, instance: stuck}
            exp_annotations: {summary: "The agent on stuck is not signalling, so paths through it show wrong prices"}

  - interval: 1m
    input_series:
      - {series: 'pricemark_path_price{src="a",dst="z"}', values: 0.25x20}
      - {series: 'pricemark_path_price{src="b",dst="z",src_name="B",dst_name="Z"}', values: 0.25x20}
      - {series: 'pricemark_path_price_seconds_total{src="a",dst="z"}', values: 0+15x20}
      - {series: 'pricemark_path_priced_seconds_total{src="a",dst="z"}', values: 0+30x20}
      - {series: 'pricemark_awaited_link{instance="r",dev="ppp0"}', values: 1x20}
      - {series: 'pricemark_awaited_link{instance="r",dev="veth*"}', values: 1x20}
    promql_expr_test:
      - expr: sum by (src) (path:pricemark_path_price:mean5m)
        eval_time: 10m
        exp_samples: [{labels: '{src="a"}', value: 0.5}]
      - expr: count by (src_name, dst_name) (path:pricemark_path_price:named)
        eval_time: 10m
        exp_samples: [{labels: '{src_name="a",dst_name="z"}', value: 1}, {labels: '{src_name="B",dst_name="Z"}', value: 1}]
    alert_rule_test:
      - alertname: PricemarkLinkAwaited
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r, dev: ppp0}
            exp_annotations: {summary: "r is waiting for an interface ppp0; is the name right?"}

  # A peer's path beside one of passing traffic between the same hosts, and a peer that is down.
  - interval: 15s
    input_series:
      - {series: 'pricemark_path_bottleneck{instance="g",src="a",dst="z",link_id="1"}', values: 1x10}
      - {series: 'pricemark_path_bottleneck{instance="g",src="a",dst="z",link_id="1",peer="z"}', values: 1x10}
      - {series: 'pricemark_path_delay_seconds{instance="g",src="a",dst="z"}', values: 0.25x10}
      - {series: 'pricemark_path_delay_seconds{instance="g",src="a",dst="z",peer="z"}', values: 0.5x10}
      - {series: 'pricemark_link_info{instance="r1",dev="eth0",link_id="1"}', values: 1x10}
      - {series: 'pricemark_peer_up{instance="g",peer="y"}', values: 0x10}
      - {series: 'pricemark_peer_up{instance="g",peer="z"}', values: 1x10}
    promql_expr_test:
      - {expr: 'sum(path:pricemark_path_delay_seconds:link)', eval_time: 2m, exp_samples: [{labels: '{}', value: 0.75}]}
    alert_rule_test:
      - alertname: PricemarkPeerDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: g, peer: "y"}
            exp_annotations: {summary: "g gets no answer from its peer y; see `pricemark status`"}

  # A line that stays slow, one that is so for a minute, one that is down; and a path that stays slow.
  - interval: 15s
    input_series:
      - {series: 'pricemark_line_wait_seconds{instance="g",dev="wan",direction="both"}', values: 0.25x80}
      - {series: 'pricemark_line_wait_seconds{instance="h",dev="wan",direction="both"}', values: 0x20 0.25x4 0x50}
      - {series: 'pricemark_line_up{instance="g",dev="wan"}', values: 1x80}
      - {series: 'pricemark_line_up{instance="i",dev="wan"}', values: 0x80}
      - {series: 'pricemark_path_wait_seconds{src="a",dst="z"}', values: 0.25x80}
    alert_rule_test:
      - alertname: PricemarkLineSlow
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: g, dev: wan, direction: both}
            exp_annotations: {summary: "Packets wait 250ms on the line at wan of g; `pricemark status` says who fills it"}
      - alertname: PricemarkLineDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: i, dev: wan}
            exp_annotations: {summary: "The line at wan of i is down"}
      - alertname: PricemarkPathSlow
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, src: a, dst: z}
            exp_annotations: {summary: "Packets from a to z wait 250ms"}

  # Bursts all the time on one path, and a single one, after which it is idle, on another.
  - interval: 15s
    input_series:
      - {series: 'pricemark_path_queue_delay_seconds_bucket{src="a",dst="z",le="0.05"}', values: 0+80x60}
      - {series: 'pricemark_path_queue_delay_seconds_bucket{src="a",dst="z",le="0.1"}', values: 0+100x60}
      - {series: 'pricemark_path_queue_delay_seconds_bucket{src="a",dst="z",le="+Inf"}', values: 0+100x60}
      - {series: 'pricemark_path_bottleneck{src="a",dst="z",link_id="1"}', values: 1x60}
      - {series: 'pricemark_link_info{instance="r1",dev="eth0",link_id="1"}', values: 1x60}
      - {series: 'pricemark_link_queue_delay_seconds_bucket{instance="r1",dev="eth0",le="0.05"}', values: 0+80x60}
      - {series: 'pricemark_link_queue_delay_seconds_bucket{instance="r1",dev="eth0",le="0.1"}', values: 0+100x60}
      - {series: 'pricemark_link_queue_delay_seconds_bucket{instance="r1",dev="eth0",le="+Inf"}', values: 0+100x60}
      - {series: 'pricemark_link_filler_share{instance="r1",dev="eth0",src="c",dst="z"}', values: 0.7x60}
      - {series: 'pricemark_link_filler_share{instance="r1",dev="eth0",src="a",dst="z"}', values: 0.3x60}
      - {series: 'pricemark_path_price_lower{src="b",dst="z"}', values: 0.9x2 stale}
      - {series: 'pricemark_path_unexplained_delay_seconds{src="b",dst="z"}', values: 0.2x1 stale}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{src="b",alertstate="firing"}[15m])', eval_time: 15m, exp_samples: []}
    alert_rule_test:
      - alertname: PricemarkLinkTailDelay
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r1, dev: eth0}
            exp_annotations: {summary: "Packets wait over 50 ms at eth0 on r1, for more than 1% of the time; its top filler is c to z"}
      - alertname: PricemarkPathTailDelay
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, src: a, dst: z}
            exp_annotations: {summary: "More than 1% of the packets from a to z wait over 50 ms at eth0 on r1; its top filler is c to z"}
