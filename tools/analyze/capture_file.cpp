#include "tools/analyze/capture_file.h"

#include <fcntl.h>
#include <pcap/pcap.h>
#include <stdio_ext.h>
#include <sys/stat.h>
#include <zlib.h>

#include <array>

#include "common/text/error.h"

namespace pricemark {
namespace {

/// zlib passes bytes that are not gzipped straight through, so one stream serves both.
FILE* open_stream(gzFile bytes)
{
    cookie_io_functions_t functions{};
    functions.read = [](void* cookie, char* buffer, std::size_t size) -> ssize_t {
        return gzread(static_cast<gzFile>(cookie), buffer, unsigned(size));
    };
    gzbuffer(bytes, 1U << 17);
    FILE* stream = fopencookie(bytes, "r", functions);
    if (stream == nullptr)
        throw Error("cannot open a stream: {}", describe_errno());
    __fsetlocking(stream, FSETLOCKING_BYCALLER);
    return stream;
}

} // namespace

CaptureFile::CaptureFile(const std::string& path) : bytes_(nullptr, gzclose), capture_(nullptr, pcap_close)
{
    const Fd file(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
    struct stat status = {};
    if (!file || fstat(file.get(), &status) != 0 || S_ISDIR(status.st_mode))
        throw Error("cannot read {}: {}", path, describe_errno(file ? EISDIR : errno));
    if (isatty(file.get()) != 0)
        throw UsageError("standard input is a terminal. Name a file, or pipe in `tcpdump -w -`");
    size_ = double(status.st_size);
    bytes_.reset(gzdopen(checked(dup(file.get()), "open the capture"), "r"));

    FILE* stream = open_stream(bytes_.get());
    std::array<char, PCAP_ERRBUF_SIZE> reason{};
    capture_.reset(pcap_fopen_offline_with_tstamp_precision(stream, PCAP_TSTAMP_PRECISION_NANO, reason.data()));
    if (!capture_) {
        static_cast<void>(std::fclose(stream));
        throw Error(
            "cannot read {}: {}. It must be pcap or pcapng, plain or gzipped; for other compression, pipe it in, "
            "as in `zstdcat FILE | pricemark analyze -`",
            path, reason.data());
    }
}

bool CaptureFile::next(Record& record)
{
    pcap_pkthdr* header = nullptr;
    const u_char* data = nullptr;
    const int result = pcap_next_ex(capture_.get(), &header, &data);
    if (result == 1) {
        record.frame = {data, header->caplen, std::max(header->len, header->caplen)};
        record.time =
            std::chrono::seconds(std::uint32_t(header->ts.tv_sec)) + std::chrono::nanoseconds(header->ts.tv_usec);
        return true;
    }
    int zlib_state = Z_OK;
    const char* zlib_reason = gzerror(bytes_.get(), &zlib_state);
    if (zlib_state != Z_OK)
        problem_ = zlib_reason;
    else if (result == PCAP_ERROR)
        problem_ = pcap_geterr(capture_.get());
    cut_off_ = zlib_state == Z_BUF_ERROR || problem_.starts_with("truncated");
    return false;
}

int CaptureFile::link_type() const
{
    return pcap_datalink(capture_.get());
}

std::optional<double> CaptureFile::share_read() const
{
    return size_ > 0 ? std::optional(double(gzoffset(bytes_.get())) / size_) : std::nullopt;
}

} // namespace pricemark
