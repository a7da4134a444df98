#include <set>

#include "common/protocol/shared_settings.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

TEST(Tables, HaveTheDocumentedEntries)
{
    EXPECT_EQ(ProbeTable::built_in("golden").thresholds[3], 3 * 40503 - 65536);
    EXPECT_EQ(ProbeTable::built_in("bit-reverse").thresholds[3], 0xc000);
    EXPECT_EQ(ProbeTable::built_in("byte-xor").thresholds[0x0103], 0x4080); // 0x0102 reversed
    // The first draw from seed 1 is (6364136223846793005 + 1442695040888963407) >> 48.
    EXPECT_EQ(ProbeTable::built_in("random").thresholds[65535], 27735);
    EXPECT_NE(ProbeTable::built_in("random:2").thresholds, ProbeTable::built_in("random").thresholds);
}

TEST(Tables, UseEveryThresholdOnce)
{
    for (const char* name : {"golden", "bit-reverse", "byte-xor", "random:7"}) {
        const auto thresholds = ProbeTable::built_in(name).thresholds;
        EXPECT_EQ(std::set(thresholds.begin(), thresholds.end()).size(), 65536) << name;
    }
}

TEST(Tables, ComeFromAFileInEitherLayout)
{
    std::string plain;
    std::string pairs = "Threshold;ID\r\n";
    for (unsigned id = 0; id < 65536; id++) {
        plain += fmt::format("{}\n", id * 40503 % 65536);
        pairs += fmt::format("{};{}\r\n", (65535 - id) * 40503 % 65536, 65535 - id);
    }
    const Scratch scratch;
    const auto fingerprint = [&](const std::string& text) {
        return settings_from<SharedSettings>("--table " + scratch.write("table", text)).fingerprint();
    };
    EXPECT_EQ(fingerprint(plain), settings_from<SharedSettings>("").fingerprint());
    EXPECT_EQ(fingerprint(pairs), fingerprint(plain));
    EXPECT_THAT(error_of([&] { fingerprint(plain + "1\n"); }), HasSubstr("has 65537 numbers"));
    EXPECT_THAT(error_of([&] { fingerprint("65536\n"); }), HasSubstr("line 1"));
    EXPECT_THAT(error_of([] { settings_from<SharedSettings>("--table gloden"); }), HasSubstr("nearest is 'golden'"));
}

TEST(Fingerprint, ChangesWithJustTheSettingsThatMatter)
{
    std::set<std::string> seen;
    for (const char* flags :
         {"", "--probe ipid", "--table byte-xor", "--mapping exponential", "--full-scale 50ms", "--full-scale 10%",
          "--scheme ram", "--scheme ram --omega 64", "--scheme rem", "--scheme rem --phi 3", "--signals none",
          "--inner-probe", "--inner-probe --geneve-port 7"})
        EXPECT_TRUE(seen.insert(settings_from<SharedSettings>(flags).fingerprint()).second) << flags;
    for (const char* flags : {"--phi 5 --omega 64", "--vxlan-inner-probe", "--signals all"})
        EXPECT_TRUE(seen.contains(settings_from<SharedSettings>(flags).fingerprint())) << flags;
}

} // namespace
} // namespace pricemark::test
