#include "common/config/file_watch.h"

#include <sys/stat.h>

#include <utility>

namespace pricemark {

FileWatch::Stamp FileWatch::stamp_of(const std::string& path)
{
    struct stat file = {};
    if (stat(path.c_str(), &file) != 0)
        return {};
    return {std::int64_t(file.st_ino), file.st_size, file.st_ctim.tv_sec, file.st_ctim.tv_nsec};
}

void FileWatch::note(const std::string& path)
{
    stamps_.try_emplace(path, stamp_of(path));
}

bool FileWatch::has_changed()
{
    bool any = false;
    for (auto& [path, stamp] : stamps_) {
        const Stamp present = stamp_of(path);
        any = std::exchange(stamp, present) != present || any;
    }
    return any;
}

} // namespace pricemark
