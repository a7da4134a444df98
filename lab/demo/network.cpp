#include "common/text/screen.h"
#include "lab/demo/demo.h"
#include "lab/net/campus.h"
#include "lab/net/flow.h"

namespace pricemark {

void run_network_demo(const DemoOptions& options, Interrupts& interrupts)
{
    std::ofstream trace = open_trace(options, "seconds,headline");
    print_now(fmt::format("db1, backup -- r1 -- r2 -- r3 -- web1, store\n\nEach of the seven runs:  pricemark {}\n",
                          Campus::run_line));
    const Campus campus(own_binary(), "--history off");
    const auto command = [&](const std::string& name) {
        Words words = words_of(name + " " + campus.addresses());
        words.insert(words.begin(), own_binary());
        return words;
    };
    const Host& web1 = campus.chain.receiver();
    const Service hub(web1, command("hub"));
    print_now(fmt::format("And one runs:            pricemark hub {}\n", campus.addresses()));
    const auto follow = [&](const char* what, double seconds) {
        print_now(fmt::format("\n{}\n", what));
        for (int second = 1; second <= std::max(seconds / options.speed, 4.0); second++) {
            pause_demo(interrupts, 1s);
            const std::string headline = text_at(hub.status(), "headline");
            print_now(fmt::format("{:>4} s  {}\n", second, headline));
            trace << fmt::format("{:.3f},\"{}\"\n", now().count(), headline);
        }
    };
    const Flow queries(campus.chain.sender(), web1, campus.chain.receiver_address(),
                       {.max_rate = BitRate{1e6}, .segment_bytes = 200});
    follow("db1 sends a little to web1. The hub's first sentence:", 4);
    campus.narrow(2);
    const Flow backup(*campus.backup.host, *campus.store.host, campus.store.address, {.window_bytes = 150'000});
    follow("A backup begins, and r2 has the slowest link.", 8);
    campus.narrow(1);
    follow("Now r1 has the slowest link.", 8);
    print_now("\nweb1$ pricemark status HOST...\n" + web1.start(command("status"))->finish());
}

} // namespace pricemark
