#include "lab/net/scratch.h"

#include <fstream>

#include "common/text/error.h"

namespace pricemark {

Scratch::Scratch()
{
    std::string name = std::filesystem::temp_directory_path() / "pricemark-XXXXXX";
    if (mkdtemp(name.data()) == nullptr)
        throw Error("cannot make a scratch folder: {}", describe_errno());
    folder_ = name;
    permissions(folder_, std::filesystem::perms(0755));
}

Scratch::~Scratch()
{
    std::error_code ignored;
    remove_all(folder_, ignored);
}

std::string Scratch::write(std::string_view name, std::string_view content) const
{
    std::ofstream(path(name), std::ios::binary) << content;
    return path(name);
}

} // namespace pricemark
