// Any bytes as a capture file: through the unpackers, both formats, the encapsulations and the capture points.
#include <sys/mman.h>

#include <cstdlib>

#include "common/text/error.h"
#include "tools/analyze/analysis.h"
#include "tools/analyze/capture.h"

using namespace pricemark;

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size)
{
    static const AnalysisSettings settings = [] {
        AnalysisSettings few;
        few.estimation.max_flows = 8;
        few.max_paths = 6;
        return few;
    }();
    const Fd file(memfd_create("capture", MFD_CLOEXEC));
    if (write(file.get(), data, size) != ssize_t(size))
        std::abort();
    try {
        // Now and then twice, for the merging of files.
        Capture capture(std::vector(size % 8 == 0 ? 2 : 1, fmt::format("/proc/self/fd/{}", file.get())));
        Analysis analysis(settings, [](Seconds, const PathReport&) {});
        // A few packed bytes can stand for any number of frames.
        for (const Record* record = nullptr; analysis.frames() < 2000 && (record = capture.next()) != nullptr;) {
            const std::vector<__u8> alone(record->frame.data, record->frame.data + record->frame.captured);
            Record copy = *record; // so that a read past the frame is past an allocation
            copy.frame.data = alone.data();
            analysis.add(copy);
        }
        for (const CapturedPath& path : analysis.finish())
            std::ignore = path.json(settings.estimation, capture.interfaces()).dump();
    } catch (const Error&) {
        return 0;
    }
    return 0;
}
