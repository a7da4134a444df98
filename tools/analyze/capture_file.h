#pragma once

#include <memory>
#include <optional>
#include <string>

#include "bpf/packet/frame.h"
#include "common/system/fd.h"
#include "common/text/units.h"

struct pcap;
struct gzFile_s;

namespace pricemark {

/// A pcap or pcapng file, gzipped or not, read as a stream.
class CaptureFile : NonCopyable {
public:
    struct Record {
        pm_frame frame; ///< valid until the next is read
        std::chrono::nanoseconds time{};
    };

    /// "-" is standard input.
    explicit CaptureFile(const std::string& path);

    /// False at the end, whether that is a proper one or not.
    bool next(Record& record);

    [[nodiscard]] int link_type() const;
    /// Unknown for a pipe.
    [[nodiscard]] std::optional<double> share_read() const;
    /// Why the file ended early, if it did.
    [[nodiscard]] const std::string& problem() const { return problem_; }
    /// Whether that was only for want of more bytes.
    [[nodiscard]] bool is_cut_off() const { return cut_off_; }

private:
    double size_ = 0;
    std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> bytes_;
    std::unique_ptr<pcap, void (*)(pcap*)> capture_;
    std::string problem_;
    bool cut_off_ = false;
};

} // namespace pricemark
