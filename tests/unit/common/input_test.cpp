#include "common/protocol/scope.h"
#include "common/text/strings.h"
#include "common/text/text_file.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

using namespace std::string_literals;

TEST(Units, AreReadAsTcWritesThem)
{
    EXPECT_EQ(parse_rate("100mbit").bits_per_second, 1e8);
    EXPECT_EQ(parse_rate("1Gbit").bits_per_second, 1e9);
    EXPECT_EQ(parse_rate("2 kibit").bits_per_second, 2048);
    EXPECT_EQ(parse_rate("12mbps").bits_per_second, 96e6);
    EXPECT_DOUBLE_EQ(parse_duration("5ms", 0s, 1s).count(), 0.005);
    EXPECT_DOUBLE_EQ(parse_duration(" 1.5MIN", 0s, 1h).count(), 90);
    EXPECT_DOUBLE_EQ(parse_number("95%", 0, 1), 0.95);
}

TEST(Units, RefuseWhatIsAmbiguousOrOutOfRange)
{
    for (const char* text : {"100", "100m", "0mbit", "nanbit", "", "-5mbit"})
        EXPECT_THAT(error_of([&] { parse_rate(text); }), HasSubstr("such as 100mbit")) << text;
    EXPECT_THAT(error_of([] { parse_duration("5", 0s, 1s); }), HasSubstr("and a unit"));
    EXPECT_THAT(error_of([] { parse_duration("2s", 1ms, 1s); }), HasSubstr("from 1 ms to 1 s"));
    for (const char* text : {"nan", "inf", "1.01", "0,5", "0.5x"})
        EXPECT_THROW(parse_number(text, 0, 1), UsageError) << text;
    EXPECT_THROW(parse_integer("1.5", 0, 9), UsageError);
}

TEST(Scope, KeepsTheFamiliesApart)
{
    Scope scope;
    scope.add_prefix("10.1.2.3/15");
    scope.add_prefix("2001:db8::/33");
    for (const char* inside : {"10.0.0.0", "10.1.255.255", "2001:db8:7fff::1"})
        EXPECT_TRUE(scope.contains(parse_address(inside))) << inside;
    for (const char* outside : {"10.2.0.0", "::10.0.0.1", "2001:db8:8000::"})
        EXPECT_FALSE(scope.contains(parse_address(outside))) << outside;
    for (const char* bad : {"10.0.0/8", "10.0.0.0/33", "::/129", "10.0.0.0/", "everything"})
        EXPECT_THROW(scope.add_prefix(bad), UsageError) << bad;
}

TEST(Endpoint, NeedsBracketsForIpv6)
{
    EXPECT_EQ(Endpoint::parse("[::1]:80").text(), "[::1]:80");
    EXPECT_EQ(Endpoint::parse("localhost:80").text(), "127.0.0.1:80");
    EXPECT_TRUE(Endpoint::parse(":80").is_any());
    for (const char* bad : {"::1:80", "9761", ":", "127.0.0.1:0", "127.0.0.1:80,81"})
        EXPECT_THROW(Endpoint::parse(bad), UsageError) << bad;
}

TEST(Text, IsDecodedHoweverItWasSaved)
{
    for (const std::string& bytes : {"a\nb"s, "\xef\xbb\xbf"s + "a\r\nb", "a\rb\x1a"s, "\xff\xfe"s + "a\0\r\0\n\0b\0"s,
                                     "\xfe\xff\0a\0\n\0b"s, "a\0\n\0b\0"s})
        EXPECT_EQ(decode_text(bytes), "a\nb");
    EXPECT_EQ(decode_text("M\xfcller \x8akoda \x80 \x81 café"), "Müller Škoda € ? café");
    for (const std::string& bytes : {"\xff\xfe\x3d\xd8\x00\xde"s, "\xff\xfe\0\0\0\xf6\1\0"s, "\0\0\xfe\xff\0\1\xf6\0"s})
        EXPECT_EQ(decode_text(bytes), "\U0001f600");
    for (const std::string& bytes : {"\xff\xfe\x3d\xd8"s, "\xff\xfe"s + "a\0b"s, "\xff\xfe\0\0\0\0\x20\0"s})
        EXPECT_THAT(error_of([&] { decode_text(bytes); }), HasSubstr("does not go on so"));
    EXPECT_THAT(error_of([] { decode_text("PK\3\4\0\0"s); }), HasSubstr("not text"));
    EXPECT_THAT(error_of([] { read_text_file("/dev/zero", 1U << 20); }), HasSubstr("limit of 1 MiB"));
}

TEST(Text, IsMadeSafeToShow)
{
    EXPECT_EQ(printable("é\x1b[2J\xff\n\xc2\x9b"), "é\\x1b[2J\\xff\\x0a\\xc2\\x9b");
}

} // namespace
} // namespace pricemark::test
