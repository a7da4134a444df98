#pragma once

#include "common/protocol/names.h"
#include "kube/inventory.h"
#include "tests/support/basics.h"

namespace pricemark::test {

/// A running pod in the namespace "shop", whose uid is its name.
inline kube::Object pod_object(const std::string& name, const std::string& address, const std::string& node = "a")
{
    return {{"metadata", {{"name", name}, {"namespace", "shop"}, {"uid", name}, {"resourceVersion", "7"}}},
            {"spec", {{"nodeName", node}}},
            {"status", {{"phase", "Running"}, {"podIPs", {{{"ip", address}}}}}}};
}

/// Of a cluster that has been listed, and is empty.
struct ListedInventory : kube::Inventory {
    ListedInventory()
    {
        for (const kube::Kind kind : {kube::Kind::node, kube::Kind::service, kube::Kind::pod})
            replace(kind, {});
    }

    /// Through the parser, which must keep every field that is needed.
    void put(const kube::Object& object, kube::Kind kind = kube::Kind::pod)
    {
        update(kind, kube::text_in(object, {"metadata", "uid"}), reader.entry_of(kind, reader.parse(object.dump())));
    }
    [[nodiscard]] std::string name_of(const std::string& address) const
    {
        const Directory read(directory());
        return std::string(read.find(address).value_or(Resident()).workload);
    }

    kube::ObjectReader reader{{{"zone", "1"}}};
};

} // namespace pricemark::test
