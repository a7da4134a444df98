#pragma once

#include <libmnl/libmnl.h>

#include <array>
#include <cstring>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pricemark {

/// The attributes of a netlink message, or of a nest within it, by type. Valid while the message is.
class Attributes {
public:
    Attributes(const nlmsghdr& message, std::size_t header_size);

    /// Some nests start with a struct of `header_size`.
    [[nodiscard]] Attributes nested(unsigned type, std::size_t header_size = 0) const;
    [[nodiscard]] std::span<const char> bytes(unsigned type) const;
    [[nodiscard]] std::string_view text(unsigned type) const;
    [[nodiscard]] bool has_any_after(unsigned type) const;
    /// For a nest that holds one type many times.
    [[nodiscard]] std::vector<std::string> texts_in(unsigned nest, unsigned type) const;

    /// A struct that an older kernel sends shorter is filled up with zeros.
    template <typename Value>
    [[nodiscard]] std::optional<Value> get(unsigned type) const
    {
        const nlattr* attribute = by_type_.at(type);
        if (attribute == nullptr)
            return std::nullopt;
        Value value{};
        std::memcpy(&value, mnl_attr_get_payload(attribute),
                    std::min<std::size_t>(sizeof value, mnl_attr_get_payload_len(attribute)));
        return value;
    }

private:
    Attributes() = default;
    static int store(const nlattr* attribute, void* self);

    std::array<const nlattr*, 56> by_type_{}; ///< we read no type above these
};

template <typename Header>
const Header& header_of(const nlmsghdr& message)
{
    return *static_cast<const Header*>(mnl_nlmsg_get_payload(&message));
}

/// A netlink socket, in the network namespace that was current when it was made.
class Netlink {
public:
    using Visitor = std::function<void(const nlmsghdr&)>;

    /// `groups` is a mask of RTMGRP_ events to subscribe to.
    explicit Netlink(unsigned groups = 0, int bus = NETLINK_ROUTE);

    /// Returns false if the kernel's list changed meanwhile, so that the dump may lack entries.
    template <typename Header>
    bool dump(std::uint16_t type, const Header& header, const Visitor& visit)
    {
        return dump(type, &header, sizeof header, visit);
    }

    /// Asks for one qdisc or class. `visit` is not called if there is none.
    template <typename Header>
    void get(std::uint16_t type, const Header& header, const Visitor& visit)
    {
        send(type, NLM_F_ECHO, &header, sizeof header);
        read_answer(visit);
    }

    /// Likewise for any request, whose payload `write` adds.
    void ask(std::uint16_t type, const std::function<void(nlmsghdr&)>& write, const Visitor& visit);

    /// Sends a change. Returns whether the kernel has made it; if not, errno says why.
    bool change(std::uint16_t type, const std::function<void(nlmsghdr&)>& write);

    [[nodiscard]] int fd() const { return mnl_socket_get_fd(socket_.get()); }
    void discard_events();
    /// Visits some of those that are waiting. Returns false if the kernel has had to drop any.
    bool read_events(const Visitor& visit);

private:
    void send(std::uint16_t type, std::uint16_t flags, const void* header, std::size_t size);
    void send(std::uint16_t type, std::uint16_t flags, const std::function<void(nlmsghdr&)>& write);
    /// Returns the kernel's error, or 0.
    int read_answer(const Visitor& visit);
    bool dump(std::uint16_t type, const void* header, std::size_t size, const Visitor& visit);

    std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
    std::vector<char> buffer_;
    std::uint32_t sequence_ = 0;
};

} // namespace pricemark
