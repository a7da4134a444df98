#include "common/protocol/shared_settings.h"

#include <zlib.h>

#include "common/daemon/log.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

Rows read_rows(const std::string& path)
{
    Rows rows = Rows::read(path);
    log::Condition().set(rows.remark());
    return rows;
}

ProbeTable parse_table(const std::string& text, const Options& options)
{
    if (ProbeTable::is_built_in(text))
        return ProbeTable::built_in(text);
    if (text.find_first_of("./") == std::string::npos && !std::filesystem::exists(options.file(text)))
        throw UsageError("{} is neither a file nor a built-in table. The nearest is '{}'", in_quotes(text),
                         nearest_spelling(text, {"golden", "bit-reverse", "byte-xor", "random"}));
    return ProbeTable::from_rows(read_rows(options.file(text)));
}

void set_mapping(SharedSettings& settings, const std::string& text, const Options& options)
{
    const std::size_t colon = text.find(':');
    const std::string name = lowercase(trim(text.substr(0, colon)));
    const std::string argument = colon == std::string::npos ? "" : text.substr(colon + 1);
    const auto number_or = [&](double usual) { return argument.empty() ? usual : parse_number(argument, 1.001, 1e9); };
    if (name == "linear" && argument.empty())
        settings.mapping = Mapping::linear();
    else if (name == "exponential")
        settings.mapping = Mapping::exponential(number_or(100));
    else if (name == "logarithmic")
        settings.mapping = Mapping::logarithmic(number_or(1000));
    else if (name == "cube-root" && !argument.empty())
        settings.histogram = read_rows(options.file(argument));
    else
        throw UsageError("{} is not linear, exponential[:BASE], logarithmic[:RANGE] or cube-root:FILE",
                         in_quotes(text));
}

} // namespace

void SharedSettings::declare(Options& options)
{
    options.section("shared");
    options.entry("scheme", "How marks carry prices (default dmtm)", schemes, scheme);
    Option& of_signals = options.list(
        "signals", "NAME",
        "What the marks tell: delay, steering, spare, loss, bottleneck, all, or none for plain marks (default: all, "
        "under dmtm with a full scale that is a time; none in sim)",
        [this](const std::string& text) { signals.add(text); });
    of_signals.if_empty = "none";
    options.enumeration("probe", "Where a packet's probe id comes from (default auto)", {"auto", "ipid", "payload"},
                        probe);
    options.value("table", "NAME", "Probe table: golden (default), bit-reverse, byte-xor, random[:SEED] or a file",
                  [this, &options](const std::string& text) { table = parse_table(text, options); });
    options.value("mapping", "NAME",
                  "From quantity to price: linear (default), exponential[:BASE], logarithmic[:RANGE] or cube-root:FILE",
                  [this, &options](const std::string& text) { set_mapping(*this, text, options); });
    options.value("full-scale", "AMOUNT", "What price 1 stands for: a delay (default 100ms), or a ratio such as 100%",
                  [this](const std::string& text) { full_scale = FullScale::parse(text); });
    options.number("phi", "The base of the REM schemes (default 2)", phi, 1.001, 1000);
    options.integer("omega", "Take this as every packet's initial TTL (default 0: guess it)", omega, 0, 255);
    options.integer("hops", "The longest path for base-two marking (default 30)", hops, 1, PM_MAX_HOPS);
    options.integer("bits", "Bits in each hop's price for base-two marking (default 8)", bits, 1, 8);
    options.flag("inner-probe", "Give a VXLAN, Geneve, GRE or IP-in-IP packet the probe id of the packet inside it",
                 inner_probe);
    options.alias("vxlan-inner-probe", "inner-probe", inner_probe);
    options.integer("vxlan-port", "The UDP port of VXLAN (default 4789). --inner-probe also takes 4789 and 8472",
                    vxlan_port, 1, 65535);
    options.integer("geneve-port", "The UDP port of Geneve (default 6081)", geneve_port, 1, 65535);
    names.declare(options);
}

void SharedSettings::finish()
{
    if (histogram)
        mapping = Mapping::cube_root(*histogram, full_scale);
    histogram.reset();
    if (scheme.sums_in_flight() && !mapping.is_linear())
        throw UsageError("--scheme {} adds prices, and the sum of {} prices stands for nothing. Use --mapping linear, "
                         "or --scheme dmtm or base-two",
                         scheme.name, mapping.name());
    if (inner_probe && scheme.name != "dmtm")
        throw UsageError("--inner-probe needs --scheme dmtm: a tunnel exit passes on only its kind of mark");
    if (!signals.is_chosen() && scheme.name == "dmtm" && full_scale.is_time)
        signals = SignalSet::by_default();
    if (signals.any() && scheme.name != "dmtm")
        throw UsageError(
            "--signals needs --scheme dmtm, not {}: only there does a packet ask a question. Leave one out",
            scheme.name);
    if (signals.any() && !full_scale.is_time)
        throw UsageError("with --signals, --full-scale is that of the delay. Give a time, or leave it out");
    cached_checksum = signals.any() ? checksum() : 0;
    questions = make_questions(signals, table.thresholds, cached_checksum, mapping.is_linear());
}

void SharedSettings::finish_as_in_papers()
{
    if (!signals.is_chosen())
        signals.add("none");
    finish();
}

pm_wire SharedSettings::wire() const
{
    return {.rule = __u8(scheme.rule),
            .probe = __u8(probe),
            .mark = __u8(scheme.mark),
            .omega = __u8(omega),
            .hops = __u8(hops),
            .bits = __u8(bits),
            .shared_vxlan_port = inner_probe ? vxlan_port : std::uint16_t(0),
            .shared_geneve_port = inner_probe ? geneve_port : std::uint16_t(0)};
}

double SharedSettings::quantity(double price) const
{
    return full_scale.value * (mapping.is_linear() ? price : mapping.share_of(price));
}

std::uint32_t SharedSettings::checksum() const
{
    const pm_wire on_wire = wire();
    std::string meaning = fmt::format("{} {}", scheme.name, full_scale.is_time);
    constexpr int points = 64;
    for (int i = 1; i <= points; i++)
        meaning += fmt::format(" {:.6g}", quantity(double(i) / points));
    if (pm_uses_position(&on_wire))
        meaning += fmt::format(" omega {}", omega);
    if (scheme.rule == PM_RULE_REM || scheme.rule == PM_RULE_STRETCHED_REM)
        meaning += fmt::format(" phi {}", phi);
    if (scheme.rule == PM_RULE_BASE_TWO)
        meaning += fmt::format(" hops {} bits {}", hops, bits);
    if (pm_uses_probe_ids(&on_wire)) {
        meaning += fmt::format(" probe {} {} ", on_wire.probe, on_wire.shared_vxlan_port);
        for (const std::uint16_t threshold : table.thresholds)
            meaning.append({char(threshold >> 8), char(threshold)});
    }
    if (signals.any())
        meaning += fmt::format(" signals {}", signals.mask());
    if (inner_probe)
        meaning += fmt::format(" tunnels {}", geneve_port);
    return std::uint32_t(crc32_z(0, reinterpret_cast<const Bytef*>(meaning.data()), meaning.size()));
}

std::string SharedSettings::fingerprint() const
{
    return fmt::format("{:08x}", checksum());
}

} // namespace pricemark
