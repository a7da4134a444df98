#include "common/service/log.h"

#include <memory>

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include "common/text/strings.h"

namespace pricemark::log {

void write(Level level, const std::string& message)
{
    static spdlog::logger logger = [] {
        spdlog::logger made("pricemark", std::make_shared<spdlog::sinks::stderr_sink_mt>());
        made.set_pattern("%n: %l: %v");
        return made;
    }();
    logger.log(level == Level::info ? spdlog::level::info : spdlog::level::warn, printable(message));
}

} // namespace pricemark::log
