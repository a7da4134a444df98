// What a node's daemons and `doctor` need for a cluster.
#include "agent/settings.h"
#include "receiver/settings.h"
#include "tests/support/basics.h"
#include "tools/doctor/network_check.h"

namespace pricemark::test {
namespace {

TEST(NetworkPlugins, AreKnownByTheirDevices)
{
    const std::map<std::string, std::string> plugins = {
        {"cni0", "the bridge plugin"}, {"bwp01ab", "the bandwidth plugin"}, {"flannel.1", "flannel"},
        {"cali12ab", "Calico"},        {"vxlan.calico", "Calico"},          {"cilium_host", "Cilium"}};
    for (const auto& [device, plugin] : plugins) {
        const auto findings = check_network_plugins({{"eth0", {}}, {"docker0", {}}, {device, {}}});
        ASSERT_EQ(findings.size(), 1) << device;
        EXPECT_EQ(findings[0].subject, device);
        EXPECT_THAT(findings[0].text, HasSubstr("is of " + plugin));
    }
}

TEST(Kinds, TakeDevicesByWhatTheyAre)
{
    Interfaces interfaces;
    for (const auto& [name, kind] : std::map<std::string, std::string>{{"lo", ""},
                                                                       {"p1p1", ""},
                                                                       {"cali1", "veth"},
                                                                       {"bwcali1", "ifb"},
                                                                       {"kube-ipvs0", "dummy"},
                                                                       {"vxlan-v6.calico", "vxlan"},
                                                                       {"wg-v6.cali", "wireguard"}})
        interfaces[name] = {name, int(interfaces.size()), 0, 0, true, kind, ""};
    interfaces["cali1"].is_guests = true;
    EXPECT_THAT((LinkChoice{{"kind:@(hardware|veth|vxlan|wireguard)"}, {"kind:guest"}}.names_among(interfaces)),
                testing::ElementsAre("p1p1", "vxlan-v6.calico", "wg-v6.cali"));
    EXPECT_THAT((LinkChoice{{"kind:ifb", "kind:guest"}}.names_among(interfaces)),
                testing::ElementsAre("bwcali1", "cali1"));
    EXPECT_THAT(error_of([] { settings_from<AgentSettings>("--dev kind:ifb --rate kind:ifb=1mbit"); }),
                HasSubstr("takes names"));
}

TEST(PeerFile, AddsItsPeersOnceAndMayComeLaterOnlyIfItIsFollowed)
{
    const Scratch scratch;
    const auto peers_with = [&](const char* more) {
        std::vector<std::string> texts;
        for (const PeerName& peer :
             settings_from<ReceiverSettings>(fmt::format("--dev a --peer-file {} {}", scratch.path("peers"), more))
                 .peers)
            texts.push_back(peer.text);
        return texts;
    };
    EXPECT_THAT(error_of([&] { peers_with(""); }), HasSubstr("cannot read"));
    EXPECT_THAT(peers_with("--reload-on-change"), testing::IsEmpty());
    scratch.write("peers", "# ours\r\ngw2\r\n\r\n 10.0.0.1@EF # voice\r\n");
    EXPECT_THAT(peers_with("--peer gw2"), testing::ElementsAre("gw2", "10.0.0.1@EF"));
    scratch.write("peers", "gw2\ngw3 gw4\n");
    EXPECT_THAT(error_of([&] { peers_with(""); }), HasSubstr("line 2: 'gw3 gw4' is not a peer"));
}

TEST(FileWatch, NoticesAFileThatComesAndALinkThatMoves)
{
    const Scratch scratch;
    FileWatch watch;
    watch.note(scratch.path("link"));
    EXPECT_FALSE(watch.has_changed());
    for (const char* version : {"1", "2"}) {
        std::filesystem::create_symlink(scratch.write(version, "same"), scratch.path("next"));
        std::filesystem::rename(scratch.path("next"), scratch.path("link"));
        EXPECT_TRUE(watch.has_changed());
        EXPECT_FALSE(watch.has_changed());
    }
}

} // namespace
} // namespace pricemark::test
