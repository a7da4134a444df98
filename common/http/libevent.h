#pragma once

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>

#include <memory>

#include "common/text/error.h"

namespace pricemark {

/// Owns one of the library's objects, which are null only if memory or descriptors have run out.
template <typename Object, typename Free>
std::shared_ptr<Object> owned(Object* object, Free free)
{
    if (object == nullptr)
        throw Error("cannot set up a server or its client: {}", describe_errno());
    return {object, free};
}

} // namespace pricemark
