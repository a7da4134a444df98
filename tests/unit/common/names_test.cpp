#include "common/protocol/names.h"

#include "common/text/text_file.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

const Names listed = Names::parse("names", R"(# as /etc/hosts has them
127.0.0.1	localhost
10.1.2.3  db1 db1.example.org  # the first name counts
10.1.2.3  second
fe80::1%lo0 linklocal
10.1.0.0/16 the office
10.1.2.0/24,"rack 2"
::/0 any IPv6
LINK 7 the uplink
)");

TEST(Names, TheLongestPrefixNamesAHost)
{
    for (const auto& [address, name] : {std::pair{"10.1.2.3", "db1"},
                                        {"10.1.2.4", "rack 2"},
                                        {"10.1.3.4", "the office"},
                                        {"10.1.2.0/23", "the office"},
                                        {"10.0.0.0/8", ""},
                                        {"10.2.0.1", ""},
                                        {"fe80::1", "linklocal"},
                                        {"2001:db8::1", "any IPv6"}})
        EXPECT_EQ(listed.of_host(address), name) << address;
    EXPECT_EQ(listed.of_link(7), "the uplink");
    EXPECT_EQ(listed.of_link(8), "");
}

TEST(Names, KeepAHashInQuotesAndTheLettersOfWindows1252)
{
    const Names read = Names::parse("names", decode_text("10.0.0.1 \"rack #2 db\" db2 # or \"db\"\n"
                                                         "10.0.0.2 M\xfcller\n"
                                                         "10.1.0.0/24 the 19\" rack # the 21\" one has gone\n"
                                                         "link 7,\"#1 uplink\"\n"));
    EXPECT_EQ(read.of_host("10.0.0.1"), "rack #2 db");
    EXPECT_EQ(read.of_host("10.0.0.2"), "Müller");
    EXPECT_EQ(read.of_host("10.1.0.1"), "the 19\" rack");
    EXPECT_EQ(read.of_link(7), "#1 uplink");
}

TEST(Names, GoBesideAddressesAndIdsAtAnyDepth)
{
    const Json plain =
        Json::parse(R"({"paths":[{"src":"10.1.2.3","dst":"10.9.9.9","signals":{"link_id":7}}],"address":null})");
    EXPECT_EQ(
        listed.added_to(plain).dump(),
        R"({"paths":[{"src":"10.1.2.3","dst":"10.9.9.9","signals":{"link_id":7,"link_name":"the uplink"},"src_name":"db1"}],"address":null})");
    EXPECT_EQ(Names().added_to(plain), plain);
}

TEST(Names, ABadLineIsRefusedByItsNumber)
{
    for (const std::string& line :
         Words{"db1 10.0.0.1", "10.0.0.1", "10.0.0.0/33 x", "link 65536 x", "link 7", "::1 " + std::string(256, 'x')})
        EXPECT_THAT(error_of([&] { Names::parse("names", "::1 a\n\n" + line); }), HasSubstr("names, line 3: ")) << line;
}

} // namespace
} // namespace pricemark::test
