// The man page and shell completion, made from the options so that they cannot fall behind.
#include <fmt/core.h>

#include "cli/commands.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

struct ManualSettings {
    bool bash = false;

    void declare(Options& options)
    {
        options.flag("bash-completion", "Print the completion script for bash instead", bash);
    }
    void finish() {}
};

constexpr std::array<std::pair<const char*, const char*>, 12> examples = {{
    {"On a gateway, watch the line and keep its history", "run --ping 192.0.2.1 198.51.100.1"},
    {"Serve one page for several routers and hosts", "hub r1 r2 web1 --token-file token"},
    {"Write a report of the last week for the provider", "report --since 7d"},
    {"On a router, mark what leaves by eth1 for your own network", "agent --dev eth1 --to 10.0.0.0/8"},
    {"On a host of containers, price each one's link as it comes",
     "agent --dev 'veth*' --except veth0 --to 10.244.0.0/16"},
    {"On a host, read the marks, and serve the page and the metrics on every address",
     "receiver --dev eth0 --listen :9762 --names /etc/hosts"},
    {"Watch the worst paths and links", "status --watch --config /etc/pricemark/pricemark.toml"},
    {"Check that this host can run its config", "doctor --config /etc/pricemark/pricemark.toml"},
    {"Ask for the price that calls meet, of a receiver that has --reflect", "ping --dscp EF 10.0.0.2"},
    {"Find the hop where a queue is", "trace 10.0.0.2"},
    {"Read the prices in a capture", "analyze marks.pcap --csv prices.csv"},
    {"Offer the congestion control, with a double share for one port", "sender --weight 5201=2"},
}};

std::vector<Option> options_of(const Command& command)
{
    Options options;
    bool unused = false;
    const auto settings = command.declare(options);
    if (options.any_in_config()) {
        options.section("");
        options.value("config", "FILE", config_help, {});
        options.flag("check", check_help, unused);
    }
    return options.flags();
}

std::string roff(std::string_view text)
{
    std::string escaped = "\\&";
    for (const char letter : text)
        escaped += letter == '-' ? "\\-" : letter == '\'' ? "\\(aq" : std::string(1, letter);
    return escaped;
}

std::string man_page()
{
    std::string page =
        ".TH PRICEMARK 8 \"\" \"pricemark " PRICEMARK_VERSION "\"\n.SH NAME\n"
        "pricemark \\- tell hosts how congested a path is, through one ECN bit\n"
        ".SH SYNOPSIS\n.B pricemark\n.I command\n.RI [ options ]\n.SH DESCRIPTION\n"
        "An agent on each router turns its queues into prices from 0 to 1, and writes them into ECN packets by\n"
        "changing ECT(0) to ECT(1). A receiver estimates each path's price from those marks.\n"
        "Use it only within a network that you control. SIGHUP makes a daemon read its config "
        "again.\n"
        ".SH COMMANDS\nAn option with a [section] is also a key of that section in the config file.\n";
    for (const Command& command : commands()) {
        page += fmt::format(".SS {}\n{}.\n", command.name, roff(command.summary));
        for (const Option& option : options_of(command)) {
            std::string name = (option.kind == Option::Kind::positional ? "" : "--") + option.name;
            if (option.letter != 0)
                name = fmt::format("-{}, {}", option.letter, name);
            page += fmt::format(".TP\n\\fB{}\\fR \\fI{}{}\\fR\n{}.{}\n", roff(name), option.placeholder,
                                option.kind == Option::Kind::list || option.is_repeated ? "..." : "", roff(option.help),
                                option.section.empty() ? "" : " [" + option.section + "]");
        }
    }
    page += ".SH EXAMPLES\n";
    for (const auto& [purpose, command] : examples)
        page += fmt::format(".TP\n{}:\n.B pricemark {}\n", roff(purpose), roff(command));
    return page + ".SH EXIT STATUS\n0 for success, 1 for failure, 2 for a mistake in the options or the config.\n"
                  ".SH FILES\n.TP\n.I /etc/pricemark/pricemark.toml\nThe config that the systemd units use.\n"
                  ".TP\n.I /var/lib/pricemark/history.db\nThe history of\n.BR \"pricemark run\" .\n"
                  ".SH SEE ALSO\n.BR tc (8),\nand the manual in share/doc/pricemark.\n";
}

std::string bash_completion()
{
    std::string values;
    std::string flags;
    std::vector<std::string> names;
    for (const Command& command : commands()) {
        names.push_back(command.name);
        std::string all = "--help";
        for (const Option& option : options_of(command)) {
            if (option.kind != Option::Kind::positional)
                all += " --" + option.name;
            const std::string words = option.placeholder == "IF" ? "$(ls /sys/class/net)" : join(option.choices, " ");
            if (!words.empty())
                values += fmt::format("    '{} --{}') words=\"{}\" ;;\n", command.name, option.name, words);
        }
        flags += fmt::format("    '{} '*) [[ $2 == -* ]] && words=\"{}\" ;;\n", command.name, all);
    }
    return fmt::format("_pricemark() {{\n  local words=\n  case \"${{COMP_WORDS[1]}} $3\" in\n{}{}  esac\n"
                       "  ((COMP_CWORD == 1)) && words=\"{} help version --help --version\"\n"
                       "  mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$2\")\n}}\n"
                       "complete -o default -F _pricemark pricemark\n",
                       values, flags, join(names, " "));
}

} // namespace

Command manual_command()
{
    return make_command<ManualSettings>("manual", "Print the man page", [](const Loader<ManualSettings>& load) {
        fmt::print("{}", load().bash ? bash_completion() : man_page());
        return 0;
    });
}

} // namespace pricemark
