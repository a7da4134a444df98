// The JSON that the daemons serve. The page's scripts are served as one, with this first and main.js last.
'use strict';

/**
 * @typedef {{src?: ?string, dst?: ?string, src_name?: string, dst_name?: string, peer?: string}} Hosts
 * @typedef {{text: string, remedy: string, is_minor: boolean}} Trouble
 * @typedef {Hosts & {protocol: string, src_port: ?number, dst_port: ?number}} Flow
 * @typedef {Hosts & {share: number, example: Flow, note?: string}} Filler
 * @typedef {{state: string, value?: ?number, link_id?: ?number, link_name?: string, age_seconds?: number}} Signal
 * @typedef {{spare?: Signal, loss?: Signal, bottleneck?: Signal}} Signals
 * @typedef {{price: ?number, lower?: ?number, upper?: ?number, delay_seconds?: ?number, load_ratio?: ?number}} Priced
 * @typedef {{mean: ?number, p50: ?number, p90: ?number, p99: ?number, saturated_ratio: ?number}} Distribution
 * @typedef {{delay_seconds: ?number, loss_ratio: ?number, ce_ratio: ?number, method: ?string, is_lower_bound: ?boolean,
 *     finding: ?string, round_trip_seconds: ?number, least_round_trip_seconds: ?number, bits_per_second: ?number,
 *     limited_by: ?string, distribution: Distribution}} Measured
 * @typedef {{seconds: ?number, verdict: string, is_lower_bound: ?boolean, link_id: ?number, link_name?: string,
 *     is_elsewhere: boolean, is_all_marked: boolean, text: string}} Wait
 * @typedef {Priced & Hosts & {wait: Wait, measured?: Measured, state: string, reason: ?string, routes: Priced[], signals?: Signals,
 *     price_is_mean: ?boolean, age_seconds: number, distribution: Distribution, peer_state?: string,
 *     round_trip_seconds?: ?number, troubles: Trouble[]}} Path
 * @typedef {Priced & {rate_bits_per_second: ?number, fillers: ?Filler[]}} Queue
 * @typedef {Queue & {dev: string, link_id?: number, link_name?: string, qdisc: string, problem: ?string,
 *     sent_bits_per_second: ?number, users: ?Filler[], classes: (Queue & {class: string})[], signals?: Signals}} Link
 * @typedef {{wait: Wait, bits_per_second: number, fillers: Filler[]}} Direction
 * @typedef {{dev: string, is_down: boolean, is_providers: boolean, far_hosts: number, up: Direction, down: Direction,
 *     pings: {host: string, answers: boolean}[]}} Line
 * @typedef {Direction & {dev: string, direction: string, line: Line}} LineSide
 * @typedef {{role: string, lines?: Line[], agent?: Status, receiver?: Status, is_stored?: boolean, expects_queues?: boolean, scheme?: string, fingerprint?: string, troubles?: Trouble[], headline?: string, paths?: Path[],
 *     hidden_paths?: number, links?: Link[], connections?: Record<string, number>, event_delay_seconds?: number}} Status
 * @typedef {Hosts & {id: number, kind: string, direction?: ?string, is_providers?: boolean, loss_ratio?: number,
 *     start: number, seconds: number, is_ongoing: boolean, dev: ?string, link_name?: string,
 *     peak_delay_seconds: ?number, is_lower_bound?: boolean, dropped_packets: ?number, fillers: Filler[],
 *     bottleneck?: Signal}} Episode
 * @typedef {{start: number, step_seconds: number, mean_delay_seconds: (?number)[], peak_delay_seconds: (?number)[],
 *     down_ratio: (?number)[], ran_ratio: number[]}} Past
 */
