// Built in the last release's tree, in place of its benchmarks. Each signal has it time one round and print the result.
#include <csignal>

#include "common/text/screen.h"
#include "tests/bench/marked_flow.h"

// After the types of its memory.
#include <bench_receiver_tc.skel.h>

int main() // NOLINT(bugprone-exception-escape): the benchmark that starts it reports the message
{
    using namespace pricemark;
    using namespace pricemark::test;
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGUSR1);
    sigaddset(&signals, SIGUSR2);
    sigaddset(&signals, SIGALRM);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);

    Packet packet;
    packet.transport[1] = 1;
    LoadedReceiver plain(Hook::tc, "", &ReceiverProgram::load<bench_receiver_tc_bpf>);
    LoadedReceiver with_signals(Hook::tc, "--signals all", &ReceiverProgram::load<bench_receiver_tc_bpf>);
    const Repeater one(plain.observer().program(), Hook::tc, packet, {.is_marked = true});
    const Repeater small(with_signals.observer().program(), Hook::tc, packet,
                         {.sources = 1000, .is_marked = true, .has_signals = true});
    LoadedReceiver for_bulk(Hook::tc, "--signals all", &ReceiverProgram::load<bench_receiver_tc_bpf>);
    const Repeater bulk(for_bulk.observer().program(), Hook::tc, packet, {.is_marked = true, .has_signals = true});
    MarkedFlow marked;
    print_now("ready\n");
    for (int signal = 0; sigwait(&signals, &signal) == 0;)
        print_now(fmt::format("{}\n", signal == SIGALRM ? marked.added() + bulk.added()
                                                        : (signal == SIGUSR1 ? one : small).added()));
}
