#include "common/daemon/link_set.h"

#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

/// Counts the slow steps, and those of them that no call of `meanwhile` has followed.
struct Steps {
    unsigned all = 0;
    unsigned in_a_row = 0;
    unsigned most_in_a_row = 0;

    void take()
    {
        all++;
        most_in_a_row = std::max(most_in_a_row, ++in_a_row);
    }
};

class SlowAttachment : public Attachment {
public:
    explicit SlowAttachment(Steps& steps) : steps_(&steps)
    {
        steps.take();
        std::this_thread::sleep_for(10ms);
    }
    ~SlowAttachment() override { steps_->take(); }
    [[nodiscard]] bool alive() const override { return true; }

private:
    Steps* steps_;
};

TEST(LinkSet, LetsTheDaemonWorkAfterEachAttachmentAndTakesManyInBatches)
{
    Steps steps;
    const Meanwhile meanwhile = [&] { steps.in_a_row = 0; };
    Interfaces interfaces;
    LinkSet links = LinkSet(fmt::format("test-{}", getpid()), [&](const Interface&) {
                        return std::make_unique<SlowAttachment>(steps);
                    }).with({{"pod*"}}, interfaces, meanwhile);
    for (int index = 1; index <= 60; index++) {
        Interface& added = interfaces[fmt::format("pod{}", index)];
        added.name = fmt::format("pod{}", added.index = index);
    }
    EXPECT_TRUE(links.follow(interfaces, meanwhile));
    while (links.follow(interfaces, meanwhile)) {
    }
    EXPECT_EQ(steps.all, 60);
    std::erase_if(interfaces, [](const auto& each) { return each.second.index > 30; });
    EXPECT_FALSE(links.follow(interfaces, meanwhile));
    links.clear(meanwhile);
    EXPECT_EQ(steps.all, 120);
    EXPECT_EQ(steps.most_in_a_row, 1);
}

} // namespace
} // namespace pricemark::test
