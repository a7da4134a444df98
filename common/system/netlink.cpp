#include "common/system/netlink.h"

#include <algorithm>

#include "common/text/error.h"

namespace pricemark {

Attributes::Attributes(const nlmsghdr& message, std::size_t header_size)
{
    mnl_attr_parse(&message, unsigned(header_size), store, this);
}

int Attributes::store(const nlattr* attribute, void* self)
{
    auto& by_type = static_cast<Attributes*>(self)->by_type_;
    if (const unsigned type = mnl_attr_get_type(attribute); type < by_type.size())
        by_type[type] = attribute;
    return MNL_CB_OK;
}

Attributes Attributes::nested(unsigned type, std::size_t header_size) const
{
    Attributes inner;
    if (const auto nest = bytes(type); nest.size() > header_size)
        mnl_attr_parse_payload(&nest[header_size], nest.size() - header_size, store, &inner);
    return inner;
}

std::span<const char> Attributes::bytes(unsigned type) const
{
    const nlattr* attribute = by_type_.at(type);
    if (attribute == nullptr)
        return {};
    return {static_cast<const char*>(mnl_attr_get_payload(attribute)), mnl_attr_get_payload_len(attribute)};
}

std::vector<std::string> Attributes::texts_in(unsigned nest, unsigned type) const
{
    std::vector<std::string> texts;
    const std::span<const char> all = bytes(nest);
    for (const auto* each = reinterpret_cast<const nlattr*>(all.data());
         mnl_attr_ok(each, int(all.data() + all.size() - reinterpret_cast<const char*>(each)));
         each = mnl_attr_next(each))
        if (mnl_attr_get_type(each) == type && mnl_attr_validate(each, MNL_TYPE_NUL_STRING) == 0)
            texts.emplace_back(mnl_attr_get_str(each));
    return texts;
}

std::string_view Attributes::text(unsigned type) const
{
    const auto all = bytes(type);
    return {all.begin(), std::ranges::find(all, 0)};
}

bool Attributes::has_any_after(unsigned type) const
{
    return std::ranges::any_of(std::span(by_type_).subspan(type + 1), std::identity());
}

Netlink::Netlink(unsigned groups, int bus)
    : socket_(mnl_socket_open2(bus, SOCK_CLOEXEC), mnl_socket_close), buffer_(1U << 15)
{
    if (!socket_ || mnl_socket_bind(socket_.get(), groups, MNL_SOCKET_AUTOPID) < 0)
        throw Error("cannot open a netlink socket: {}", describe_errno());
}

void Netlink::send(std::uint16_t type, std::uint16_t flags, const void* header, std::size_t size)
{
    send(type, flags,
         [=](nlmsghdr& request) { std::memcpy(mnl_nlmsg_put_extra_header(&request, size), header, size); });
}

void Netlink::ask(std::uint16_t type, const std::function<void(nlmsghdr&)>& write, const Visitor& visit)
{
    send(type, 0, write);
    read_answer(visit);
}

bool Netlink::change(std::uint16_t type, const std::function<void(nlmsghdr&)>& write)
{
    send(type, NLM_F_ACK, write);
    errno = read_answer([](const nlmsghdr&) {});
    return errno == 0;
}

void Netlink::send(std::uint16_t type, std::uint16_t flags, const std::function<void(nlmsghdr&)>& write)
{
    nlmsghdr* request = mnl_nlmsg_put_header(buffer_.data());
    request->nlmsg_type = type;
    request->nlmsg_flags = NLM_F_REQUEST | flags;
    request->nlmsg_seq = ++sequence_;
    write(*request);
    checked(mnl_socket_sendto(socket_.get(), request, request->nlmsg_len), "ask the kernel over netlink");
}

// The kernel has answered by the time that send() returns; and for a built-in qdisc, it says nothing at all.
int Netlink::read_answer(const Visitor& visit)
{
    const auto* message = reinterpret_cast<const nlmsghdr*>(buffer_.data());
    for (ssize_t size = 0; (size = recv(fd(), buffer_.data(), buffer_.size(), MSG_DONTWAIT)) > 0;) {
        if (!mnl_nlmsg_ok(message, int(size)) || message->nlmsg_seq != sequence_)
            continue;
        if (message->nlmsg_type == NLMSG_ERROR)
            return -header_of<nlmsgerr>(*message).error;
        visit(*message);
        break;
    }
    return 0;
}

bool Netlink::dump(std::uint16_t type, const void* header, std::size_t size, const Visitor& visit)
{
    send(type, NLM_F_DUMP, header, size);
    bool whole = true;
    for (;;) {
        auto left = int(checked(mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size()), "read netlink"));
        for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer_.data()); mnl_nlmsg_ok(message, left);
             message = mnl_nlmsg_next(message, &left)) {
            if (message->nlmsg_seq != sequence_)
                continue;
            whole = whole && (message->nlmsg_flags & NLM_F_DUMP_INTR) == 0;
            if (message->nlmsg_type != NLMSG_DONE && message->nlmsg_type != NLMSG_ERROR) {
                visit(*message);
                continue;
            }
            // A dump that fails after it has begun ends like any other, but with the error.
            if (const int error = mnl_nlmsg_get_payload_len(message) >= sizeof(int) ? header_of<int>(*message) : 0;
                error < 0)
                throw Error("the kernel refused a netlink dump: {}", describe_errno(-error));
            return whole;
        }
    }
}

bool Netlink::read_events(const Visitor& visit)
{
    constexpr int most = 256;
    for (int i = 0; i < most; i++) {
        auto left = int(recv(fd(), buffer_.data(), buffer_.size(), MSG_DONTWAIT));
        if (left < 0)
            return errno != ENOBUFS;
        for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer_.data()); mnl_nlmsg_ok(message, left);
             message = mnl_nlmsg_next(message, &left))
            visit(*message);
    }
    return true;
}

void Netlink::discard_events()
{
    while (recv(fd(), buffer_.data(), buffer_.size(), MSG_DONTWAIT) > 0 || errno == ENOBUFS) {
    }
}

} // namespace pricemark
