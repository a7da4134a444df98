// The JSON that the daemons serve. The page's scripts are served as one, with this first and main.js last.
'use strict';

/**
 * @typedef {{src?: ?string, dst?: ?string, src_name?: string, dst_name?: string, peer?: string}} Hosts
 * @typedef {Hosts & {at?: string, host?: string, dev?: ?string, direction?: ?string, title?: string, link_name?: string}} Placed
 * @typedef {{text: string, remedy?: string, is_minor?: boolean}} Trouble
 * @typedef {Hosts & {protocol?: string, src_port?: ?number, dst_port?: ?number}} Flow
 * @typedef {Hosts & {share: number, example: Flow, note?: string}} Filler
 * @typedef {{state: string, value?: ?number, link_id?: ?number, link_name?: string, title?: string, age_seconds?: number}} Signal
 * @typedef {{spare?: Signal, loss?: Signal, bottleneck?: Signal}} Signals
 * @typedef {{price?: ?number, lower?: ?number, upper?: ?number, delay_seconds?: ?number, load_ratio?: ?number}} Priced
 * @typedef {{mean: ?number, p50: ?number, p90: ?number, p99: ?number, saturated_ratio: ?number}} Distribution
 * @typedef {{delay_seconds?: ?number, loss_ratio?: ?number, ce_ratio?: ?number, method?: ?string, is_lower_bound?: ?boolean,
 *     finding?: ?string, round_trip_seconds?: ?number, least_round_trip_seconds?: ?number, bits_per_second?: ?number,
 *     limited_by?: ?string, distribution?: Distribution}} Measured
 * @typedef {{seconds?: ?number, verdict?: string, is_lower_bound?: ?boolean, link_id?: ?number, link_name?: string,
 *     is_elsewhere?: boolean, is_all_marked?: boolean, text?: string}} Wait
 * A hub has only a few of a path's and a link's fields.
 * @typedef {Priced & Placed & {wait: Wait, link?: Placed & {is_inferred: boolean}, measured?: Measured, state?: string, reason?: ?string,
 *     routes?: Priced[], signals?: Signals, price_is_mean?: ?boolean, age_seconds?: number, distribution?: Distribution,
 *     peer_state?: string, troubles?: Trouble[]}} Path
 * @typedef {Priced & {rate_bits_per_second?: ?number, fillers: ?Filler[]}} Queue
 * @typedef {Queue & Placed & {link_id?: number, qdisc?: string, problem?: ?string, sent_bits_per_second?: ?number, users?: ?Filler[],
 *     classes?: (Queue & {class: string})[], signals?: Signals, hurts: (Hosts & {is_inferred: boolean})[], hurt_paths: number}} Link
 * @typedef {{wait: Wait, bits_per_second?: number, fillers: Filler[], shaper?: ?{qdisc?: string, text?: string}}} Direction
 * @typedef {Placed & {is_down?: boolean, is_providers?: boolean, far_hosts?: number, up: Direction, down: Direction,
 *     pings: {host: string, answers: boolean}[]}} Line
 * @typedef {Direction & Placed & {line: Line}} LineSide
 * @typedef {Placed & {id: number, kind?: string, is_providers?: boolean, loss_ratio?: number, start: number, seconds: number,
 *     is_ongoing?: boolean, peak_delay_seconds?: ?number, is_lower_bound?: boolean, dropped_packets?: ?number, fillers: Filler[],
 *     bottleneck?: Signal}} Episode
 * @typedef {{from: string, to: string, kind: string, ways: {at: string, of: string, seconds: ?number}[]}} Edge
 * @typedef {{nodes: {id: string, label: string, kind: string}[], edges: Edge[]}} NetworkMap
 * @typedef {{role: string, time?: number, is_stored?: ?boolean, scheme?: ?string, fingerprint?: ?string, troubles?: Trouble[],
 *     headline?: ?string, daemons?: {host: string, at: string, state: string, problem: string}[], lines?: Line[], links?: Link[],
 *     paths?: Path[], events?: Episode[], map?: NetworkMap, hidden_paths?: number, hidden_links?: number,
 *     connections?: Record<string, number>, event_delay_seconds?: ?number}} View
 * @typedef {{start: number, step_seconds: number, mean_delay_seconds: (?number)[], peak_delay_seconds: (?number)[],
 *     down_ratio: (?number)[], ran_ratio: number[], shaper_bits_per_second?: (?number)[], problem?: string}} Past
 */
