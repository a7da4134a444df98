#include "kube/ring.h"
#include "tests/unit/kube/cluster.h"

namespace pricemark::test {
namespace {

using kube::Kind;
using kube::Object;

TEST(Workloads, AreNamedForTheTopController)
{
    const std::vector<std::array<std::string, 4>> cases = {{"ReplicaSet", "web-5d4f8", "web-5d4f8-x2x", "shop/web"},
                                                           {"ReplicaSet", "bare", "bare-x2x", "shop/bare"},
                                                           {"StatefulSet", "db", "db-0", "shop/db"},
                                                           {"Job", "backup-29970720", "any", "shop/backup"},
                                                           {"Job", "migrate-2", "any", "shop/migrate-2"},
                                                           {"Node", "a", "proxy-a", "shop/proxy"}};
    ListedInventory inventory;
    for (const auto& [kind, owner, name, expected] : cases) {
        Object pod = pod_object(name, "10.0.0.1");
        pod["metadata"]["labels"] = {{"pod-template-hash", "5d4f8"}};
        pod["metadata"]["ownerReferences"] = {{{"kind", "Other"}, {"name", "other"}},
                                              {{"kind", kind}, {"name", owner}, {"controller", true}}};
        inventory.put(pod);
        EXPECT_EQ(inventory.name_of("10.0.0.1"), expected);
    }
    Object generated = pod_object("runner-x2x", "10.0.0.2");
    generated["metadata"]["generateName"] = "runner-";
    inventory.put(generated);
    EXPECT_EQ(inventory.name_of("10.0.0.2"), "shop/runner");
}

TEST(Inventory, NamesANodeByItsAddressesInAnOverlayToo)
{
    ListedInventory inventory;
    const auto put_node = [&](const std::string& number, const Object& annotations) {
        inventory.put(
            {{"metadata",
              {{"name", "n" + number}, {"uid", number}, {"labels", {{"zone", "1"}}}, {"annotations", annotations}}},
             {"spec", {{"podCIDRs", {"10.244." + number + ".0/24", "2001:db8:" + number + "::/64", "junk"}}}},
             {"status", {{"addresses", {{{"type", "InternalIP"}, {"address", "10.9.0." + number}}}}}}},
            Kind::node);
    };
    put_node("1", {{"projectcalico.org/IPv4IPIPTunnelAddr", "10.1.0.1"},
                   {"projectcalico.org/IPv6VXLANTunnelAddr", "2001:db8:a::1"}});
    put_node("2", {{"flannel.alpha.coreos.com/backend-type", "vxlan"}});
    for (const char* address : {"10.1.0.1", "2001:db8:a::1"})
        EXPECT_EQ(inventory.name_of(address), "n1");
    for (const char* address : {"10.244.2.0", "10.244.2.1", "2001:db8:2::"})
        EXPECT_EQ(inventory.name_of(address), "n2");
    EXPECT_EQ(inventory.name_of("10.244.1.1"), "") << "Calico has ranges of its own";
    EXPECT_EQ(inventory.selected_nodes().at("n1"), "10.9.0.1");
}

TEST(Inventory, NamesNodesAndServicesButNoPodThatLacksAnAddressOfItsOwn)
{
    ListedInventory inventory;
    for (const std::string name : {"1", "2"})
        inventory.put({{"metadata", {{"name", "n" + name}, {"uid", name}, {"labels", {{"zone", name}}}}},
                       {"status",
                        {{"addresses",
                          {{{"type", "Hostname"}, {"address", "n"}},
                           {{"type", "ExternalIP"}, {"address", "2001:DB8:0::" + name}},
                           {{"type", "InternalIP"}, {"address", "10.9.0." + name}}}}}}},
                      Kind::node);
    inventory.put({{"metadata", {{"name", "db"}, {"namespace", "shop"}, {"uid", "s"}}},
                   {"spec", {{"clusterIPs", {"10.96.0.5", "None"}}}}},
                  Kind::service);
    Object on_host = pod_object("proxy", "10.9.0.1");
    on_host["spec"]["hostNetwork"] = true;
    inventory.put(on_host);
    Object done = pod_object("done", "10.0.0.1");
    inventory.put(done);
    done["status"]["phase"] = "Succeeded";
    inventory.put(done);

    EXPECT_EQ(inventory.name_of("10.9.0.1"), "n1");
    EXPECT_EQ(inventory.name_of("2001:db8::2"), "n2");
    EXPECT_EQ(inventory.name_of("10.96.0.5"), "service shop/db");
    EXPECT_EQ(inventory.name_of("10.0.0.1"), "");
    EXPECT_EQ(inventory.selected_nodes(), (std::map<std::string, std::string>{{"n1", "10.9.0.1"}}));
}

TEST(Inventory, NeverGivesAReusedAddressItsOldName)
{
    ListedInventory inventory;
    Object old = pod_object("old", "10.0.0.1");
    old["metadata"]["creationTimestamp"] = "2030-01-01T00:00:00Z"; // the other has waited long for a node
    inventory.put(old);
    inventory.put(pod_object("new", "10.0.0.1"));
    EXPECT_EQ(inventory.name_of("10.0.0.1"), "shop/new");
    old["metadata"]["deletionTimestamp"] = "2030-01-02T00:00:00Z";
    inventory.put(old);
    EXPECT_EQ(inventory.name_of("10.0.0.1"), "shop/new");
    inventory.update(Kind::pod, "new", std::nullopt);
    EXPECT_EQ(inventory.name_of("10.0.0.1"), "");
    inventory.replace(Kind::pod, {{"old", inventory.reader.entry_of(Kind::pod, old).value()}});
    EXPECT_EQ(inventory.name_of("10.0.0.1"), "");
}

TEST(Inventory, OfTwoInOneListPrefersThePodThatIsNotEnding)
{
    ListedInventory inventory;
    Object ending = pod_object("ending", "10.0.0.1");
    ending["metadata"].update({{"creationTimestamp", "2030"}, {"deletionTimestamp", "2031"}});
    inventory.replace(Kind::pod, {{"1", inventory.reader.entry_of(Kind::pod, ending).value()},
                                  {"2", inventory.reader.entry_of(Kind::pod, pod_object("live", "10.0.0.1")).value()}});
    EXPECT_EQ(inventory.name_of("10.0.0.1"), "shop/live");
}

TEST(Inventory, HasNewsOnlyOnceAllIsListedAndThenOnlyOfWhatItKeeps)
{
    kube::Inventory partial;
    partial.replace(Kind::pod, {});
    EXPECT_FALSE(partial.has_news());
    ListedInventory inventory;
    Object pod = pod_object("db", "10.0.0.1");
    inventory.put(pod);
    EXPECT_TRUE(inventory.has_news());
    pod["status"]["conditions"] = {"anything"};
    inventory.put(pod);
    EXPECT_FALSE(inventory.has_news());
}

TEST(Inventory, KeepsAnyOwnersNameOnItsOwnLine)
{
    ListedInventory inventory;
    Object pod = pod_object("p", "10.0.0.1");
    pod["metadata"]["ownerReferences"] = {{{"name", "<b>\"x\"\nforged\t\t\t10.0.0.2"}, {"controller", true}}};
    inventory.put(pod);
    EXPECT_EQ(inventory.name_of("10.0.0.1"), R"(shop/<b>"x"\x0aforged\x09\x09\x0910.0.0.2)");
    EXPECT_EQ(inventory.name_of("10.0.0.2"), "");
}

TEST(Ring, IsMutualBoundedAndChangesLittleWhenANodeComes)
{
    std::map<std::string, std::string> nodes;
    std::map<std::string, std::vector<std::string>> before;
    for (std::size_t count = 1; count <= 60; count++) {
        const std::string added = fmt::format("node-{}", count);
        nodes[added] = added;
        std::map<std::string, std::vector<std::string>> peers;
        for (const auto& [node, address] : nodes)
            peers[node] = kube::peers_of(node, nodes, 2);
        int changed = 0;
        for (const auto& [node, its] : peers) {
            EXPECT_EQ(its.size(), std::min<std::size_t>(count - 1, 4));
            for (const std::string& peer : its)
                EXPECT_THAT(peers[peer], testing::Contains(node));
            changed += int(node != added && its != before[node]);
        }
        EXPECT_LE(changed, 4);
        before = peers;
    }
    EXPECT_THAT(kube::peers_of("stranger", nodes, 2), testing::IsEmpty());
}

} // namespace
} // namespace pricemark::test
