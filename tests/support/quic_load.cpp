#include "tests/support/quic_load.h"

#include "tests/support/basics.h"

namespace pricemark::test {

QuicLoad::QuicLoad(const GatewayLine& line) : address_(line.far_address())
{
    const auto [key, certificate] = std::pair(scratch_.path("key"), scratch_.path("cert"));
    line.laptop().run(
        fmt::format("openssl req -x509 -newkey ed25519 -nodes -subj /CN=server -keyout {} -out {}", key, certificate));
    std::filesystem::resize_file(scratch_.write("backup", ""), 500'000'000);
    server_ = line.far_host().start(words_of(fmt::format("gtlsserver -q --max-dyn-length 1G -d {} {} 4433 {} {}",
                                                         scratch_.path(""), address_, key, certificate)));
    if (!eventually([&] { return !line.far_host().run("ss -Hlun").empty(); }))
        throw Error("the QUIC server did not start: {}", server_->errors());
}

std::shared_ptr<void> QuicLoad::operator()(const Host& inside, Way way) const
{
    return inside.start(words_of(fmt::format("gtlsclient -q --exit-on-all-streams-close {} {} 4433 https://server/{}",
                                             way == outward ? "-m POST -d " + scratch_.path("backup") : "", address_,
                                             way == outward ? 1 : 500'000'000)));
}

} // namespace pricemark::test
