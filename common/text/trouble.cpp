#include "common/text/trouble.h"

#include "common/text/strings.h"

namespace pricemark {

Json json_of(const std::vector<Trouble>& troubles)
{
    Json list = Json::array();
    for (const Trouble& each : troubles)
        if (each)
            list.push_back({{"cause", each.cause},
                            {"text", printable(each.text)},
                            {"remedy", printable(each.remedy)},
                            {"is_minor", each.gravity == Gravity::minor}});
    return list;
}

std::vector<std::string> words_of_each(const std::vector<Trouble>& troubles)
{
    std::vector<std::string> words;
    for (const Trouble& each : troubles)
        if (each)
            words.push_back(printable(each.words()));
    return words;
}

Json sentence_of(const std::vector<Trouble>& troubles, std::string_view between)
{
    const std::vector<std::string> words = words_of_each(troubles);
    return words.empty() ? Json() : Json(join(words, between));
}

Json fields_for(const Trouble& problem, std::vector<Trouble> notes)
{
    Json fields = {{"problem", sentence_of({problem})}, {"notes", words_of_each(notes)}};
    std::erase(notes, problem);
    notes.insert(notes.begin(), problem);
    fields["troubles"] = json_of(notes);
    return fields;
}

std::vector<Trouble> troubles_in(const Json& entry, const char* key)
{
    std::vector<Trouble> troubles;
    for (const Json& each : entry.value(key, Json::array()))
        troubles.push_back({text_at(each, "cause"), text_at(each, "text"), text_at(each, "remedy"),
                            each.value("is_minor", false) ? Gravity::minor : Gravity::notable});
    return troubles;
}

} // namespace pricemark
