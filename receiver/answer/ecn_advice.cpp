#include "receiver/answer/ecn_advice.h"

#include "common/system/sysctl.h"

namespace pricemark {
namespace {

constexpr const char* ask_for_ecn =
    "The side that opens a TCP connection must ask for ECN, which on Linux takes `sysctl -w net.ipv4.tcp_ecn=1`. If it "
    "does, a router may wipe ECN; a new connection will show which";

} // namespace

FixedTrouble explain(pm_ecn_fault fault, std::optional<int> tcp_ecn)
{
    const std::string_view cause = ecn_fault_names.at(fault - PM_ECN_WIPED);
    if (fault == PM_ECN_WIPED || (fault == PM_ECN_UNUSED && tcp_ecn > 0))
        return {ecn_fault_names[0], "ECN was negotiated, but the data arrives as Not-ECT, so it is wiped on the way",
                "`pricemark trace` from the sender shows where"};
    if (fault == PM_ECN_UNUSED && tcp_ecn)
        return {cause, "connections ask for ECN, but this host refuses", "Run `sysctl -w net.ipv4.tcp_ecn=2` here"};
    if (fault == PM_ECN_UNUSED)
        return {cause, "connections ask for ECN, but their data arrives as Not-ECT. Unless the side that accepts them "
                       "has net.ipv4.tcp_ecn=0, ECN was negotiated and is wiped on the way"};
    if (fault == PM_ECN_GIVEN_UP)
        return {cause, "a UDP flow turned ECN off once marks arrived, as QUIC does",
                "`pricemark receiver --restore` on the receiving host hides the marks from it"};
    if (fault == PM_ECN_NOT_ASKED)
        return {
            cause, "connections do not ask for ECN",
            "The side that opens a connection must ask: run `sysctl -w net.ipv4.tcp_ecn=1` on the hosts that connect"};
    if (tcp_ecn && asks_for_ecn(*tcp_ecn))
        return {cause, "this host asks for ECN, but the hosts that it connects to do not agree",
                "Run `sysctl -w net.ipv4.tcp_ecn=2` there"};
    if (tcp_ecn)
        return {cause, "this host opens connections without asking for ECN",
                "The side that opens a connection must ask, whichever sends the data: run `sysctl -w "
                "net.ipv4.tcp_ecn=1` here, or give this receiver --ask-ecn"};
    return {cause, "connections do not agree on ECN",
            "The side that opens a connection must ask, whichever sends the data: run `sysctl -w net.ipv4.tcp_ecn=1` "
            "there, and have the other side at 1 or 2"};
}

Trouble explain_no_marks(const EcnEvidence& evidence)
{
    for (int fault = PM_ECN_WIPED; fault < PM_ECN_FAULTS; fault++)
        if (evidence.is_recent[fault])
            return explain(pm_ecn_fault(fault), evidence.tcp_ecn[fault]).as(evidence.gravity);
    const auto& seen = evidence.counters.outcomes;
    if (seen[PM_READ_SAMPLE] > 0 && !evidence.has_plain_paths)
        return {"idle", "the paths that there were have fallen idle"};
    if (seen[PM_READ_NO_SAMPLE] > 0 && seen[PM_READ_SAMPLE] == 0)
        return {"no_sample",
                "the ECT packets seen carry no sample: they are a peer's probes or later fragments, have nothing to "
                "take a probe id from, or have a TTL that --omega or --plain-hops rules out",
                "", evidence.gravity};
    if (seen[PM_READ_CE] > 0 && seen[PM_READ_SAMPLE] == 0)
        return {"all_ce", "all ECN traffic seen is CE, which carries no price"};
    if (seen[PM_READ_NOT_ECT] > 0)
        return {"not_ect", seen[PM_READ_SAMPLE] > 0 ? "the traffic now is Not-ECT" : "all traffic seen is Not-ECT",
                ask_for_ecn, evidence.gravity};
    if (seen[PM_READ_OUT_OF_SCOPE] > 0)
        return {"out_of_scope", "all IP traffic seen is outside --from and --dscp"};
    return {"no_packets", "no IP packet has arrived",
            "Check the interface. `pricemark doctor` finds a filter that hides its packets"};
}

std::vector<Trouble> ecn_notes(const EcnEvidence& evidence)
{
    std::vector<Trouble> notes;
    for (int fault = PM_ECN_WIPED; fault < (evidence.has_plain_paths ? PM_ECN_FAULTS : PM_ECN_NOT_ASKED); fault++) {
        const Trouble note = explain(pm_ecn_fault(fault), evidence.tcp_ecn[fault]).as(evidence.gravity);
        if (evidence.is_recent[fault] && (notes.empty() || notes.back() != note))
            notes.push_back(note);
    }
    if (notes.empty() && evidence.has_plain_paths && evidence.has_marked_paths)
        notes.push_back({"not_ect", "some paths have no marks", ask_for_ecn, evidence.gravity});
    return notes;
}

} // namespace pricemark
