#include "common/text/rows.h"

#include <algorithm>
#include <array>
#include <cctype>

#include "common/text/error.h"
#include "common/text/numerals.h"
#include "common/text/strings.h"
#include "common/text/text_file.h"

namespace pricemark {
namespace {

using Views = std::vector<std::string_view>;

constexpr std::string_view digits = "0123456789";
constexpr std::size_t max_titles = 1000;

bool starts_as_number(std::string_view cell)
{
    const std::size_t first = cell.find_first_not_of("+-.\"' \t,;|");
    return first != std::string_view::npos && digits.find(cell[first]) != std::string_view::npos;
}

char separator_of(std::string_view line)
{
    for (const char separator : {';', '\t', '|', ','})
        if (trim(line).find(separator) != std::string_view::npos)
            return separator;
    return ' ';
}

std::string_view bare(std::string_view cell)
{
    const auto is_plain = [](char end) { return end > '"' && end <= '~'; };
    if (cell.empty() || (is_plain(cell.front()) && is_plain(cell.back())))
        return cell;
    cell = trim(cell);
    cell.remove_prefix(cell.starts_with('"') ? 1 : 0);
    cell.remove_suffix(cell.ends_with('"') ? 1 : 0);
    return trim(cell);
}

void split_cells(std::string_view line, char separator, Views& cells)
{
    cells.clear();
    bool in_quotes = false;
    for (std::size_t start = 0, i = 0; i <= line.size(); i++) {
        in_quotes = i < line.size() && in_quotes != (line[i] == '"');
        if (i < line.size() && (line[i] != separator || in_quotes))
            continue;
        if (separator != ' ' || i > start)
            cells.push_back(bare(line.substr(start, i - start)));
        if (cells.size() > Rows::max_cells)
            throw UsageError("it has more than {} cells", Rows::max_cells);
        start = i + 1;
    }
    while (!cells.empty() && cells.back().empty())
        cells.pop_back();
}

Rows::Cells lower_cells(std::string_view line, char separator)
{
    Views cells;
    split_cells(line, separator, cells);
    Rows::Cells lower;
    std::ranges::transform(cells, std::back_inserter(lower), lowercase);
    return lower;
}

/// Empty for a line with no cells. A spreadsheet's errors start with '#' too, and must not pass for comments.
std::string_view content_of(std::string_view line)
{
    constexpr std::array errors = {"#N/A", "#DIV/0", "#VALUE", "#REF", "#NAME", "#NUM", "#NULL"};
    if (const std::size_t hash = line.find('#');
        hash != std::string_view::npos &&
        std::ranges::none_of(errors, [&](const char* error) { return line.substr(hash).starts_with(error); }))
        line = line.substr(0, hash);
    if (line.size() > Rows::max_line_bytes)
        throw UsageError("it is over the limit of {} MiB for a line", Rows::max_line_bytes >> 20);
    return line.find_first_not_of(" \t,;|\"") != std::string_view::npos ? line : "";
}

bool is_data(std::string_view line)
{
    const char separator = separator_of(line);
    const Rows::Cells cells = lower_cells(line, separator);
    const auto is_number = [](const std::string& cell) {
        return starts_as_number(cell) && cell.find_first_of(" :/") == std::string::npos;
    };
    return starts_as_number(line) || (separator != ' ' && std::ranges::any_of(cells, is_number)) ||
           (cells.size() == 1 &&
            (cells[0] == "nan" || cells[0] == "inf" || cells[0] == "n/a" || cells[0].starts_with('#')));
}

bool is_known_heading(const std::string& cell)
{
    constexpr std::array<std::string_view, 8> known = {"price", "count", "threshold", "packet",
                                                       "time",  "edge",  "le",        "id"};
    return std::ranges::find(known, cell) != known.end();
}

/// Whether the line names a column that some reader wants. A title such as "Price over time" does not.
bool is_heading(std::string_view line)
{
    const char separator = separator_of(line);
    const Rows::Cells cells = lower_cells(line, separator);
    return separator == ' ' ? !cells.empty() && std::ranges::all_of(cells, is_known_heading)
                            : std::ranges::any_of(cells, is_known_heading);
}

/// Rules, and units as in "(ms)", stand between a heading and its rows.
bool is_decoration(std::string_view line)
{
    const auto is_no_value = [](const std::string& cell) {
        return cell.find_first_not_of("-=_+:% ") == std::string::npos || cell.starts_with('(') ||
               cell.starts_with('[') || cell == "s" || cell == "ms" || cell == "us" || cell == "packets";
    };
    return std::ranges::all_of(lower_cells(line, separator_of(line)), is_no_value);
}

} // namespace

Rows Rows::parse(std::string name, std::string text)
{
    Rows rows;
    rows.name_ = std::move(name);
    rows.text_ = std::make_shared<const std::string>(std::move(text));
    rows.find_start();
    rows.survey();
    return rows;
}

Rows Rows::read(const std::string& path)
{
    return parse(path, read_text_file(path, max_file_bytes));
}

/// Below a heading, whatever comes is a row, so that a damaged one is refused and not taken for a title.
void Rows::find_start()
{
    std::string_view title;
    bool is_headed = false;
    std::size_t titles = 0;
    for (std::string_view rest = *text_; !rest.empty();) {
        body_ = rest;
        first_line_++;
        try {
            const std::string_view line = content_of(take_line(rest));
            if (line.empty())
                continue;
            if (is_data(line) || (is_headed && !is_decoration(line) && !is_heading(line))) {
                const char of_title = separator_of(title);
                const bool agrees = is_headed && of_title != ' ' && line.find(of_title) != std::string_view::npos;
                const bool is_one_damaged_cell = is_headed && of_title == ' ' && !is_data(line);
                separator_ = agrees ? of_title : is_one_damaged_cell ? ';' : separator_of(line);
                header_ = lower_cells(title, separator_);
                if (!is_headed && title.find_first_of(digits) != std::string_view::npos)
                    remark_ =
                        fmt::format("{}: {} is taken for a title, and not for a row", name_, in_quotes(trim(title)));
                return;
            }
            if (++titles > max_titles)
                throw UsageError("no line so far starts with a number");
            if (!is_headed || is_heading(line))
                title = line;
            is_headed = is_heading(title);
        } catch (const UsageError& error) {
            throw UsageError("{}, line {}: {}", name_, first_line_, error.what());
        }
    }
    throw UsageError("{} has no line that starts with a number", name_);
}

/// Counts the rows, and leaves out the columns that are empty in all.
void Rows::survey()
{
    std::vector<bool> is_used;
    is_used_.clear();
    size_ = 0;
    Views last;
    for_each_row([&](const Views& cells) {
        is_used.resize(std::max(is_used.size(), cells.size()));
        for (std::size_t i = 0; i < cells.size(); i++)
            is_used[i] = is_used[i] || !cells[i].empty();
        if (size_++ == 0)
            first_.assign(cells.begin(), cells.end());
        last = cells;
    });
    last_.assign(last.begin(), last.end());
    if (size_ == 0)
        throw UsageError("{} has no line that starts with a number", name_);
    for (Cells* cells : {&header_, &first_, &last_})
        std::erase_if(*cells, [&](const std::string& cell) {
            const auto index = std::size_t(&cell - cells->data());
            return index < is_used.size() && !is_used[index];
        });
    // A wanted column is there even if the first row has left its cell empty, so that this is what gets refused.
    for (auto i = first_.size(); i < std::min<std::size_t>(header_.size(), std::ranges::count(is_used, true)); i++)
        if (is_known_heading(header_[i]))
            first_.resize(i + 1);
    if (std::ranges::find(is_used, false) != is_used.end())
        is_used_ = std::move(is_used);
}

void Rows::for_each_row(const std::function<void(const Views&)>& visit) const
{
    Views cells;
    std::size_t line = first_line_;
    try {
        for (std::string_view rest = body_; !rest.empty(); line++) {
            split_cells(content_of(take_line(rest)), separator_, cells);
            if (!is_used_.empty())
                std::erase_if(
                    cells, [&](const std::string_view& cell) { return !is_used_[std::size_t(&cell - cells.data())]; });
            if (!cells.empty())
                visit(cells);
        }
    } catch (const UsageError& error) {
        throw UsageError("{}, line {}: {}", name_, line, error.what());
    }
}

void Rows::for_each(const std::vector<Column>& columns, const std::function<void(const Cells&)>& visit) const
{
    // Where commas split the cells, a point is a decimal one.
    std::vector<Numerals> numerals;
    numerals.reserve(columns.size());
    for (const Column& column : columns)
        numerals.emplace_back(column.is_small || separator_ == ',');
    // Named columns after the last that is read may hold anything, or nothing.
    const std::size_t needed = std::ranges::max(columns, {}, &Column::index).index + 1;
    const bool has_remarks = header_.size() > needed && !heading(needed - 1).empty() && first_.size() <= header_.size();
    for_each_row([&](const Views& cells) {
        for (const Column& column : columns)
            if (!heading(column.index).empty() && (column.index >= cells.size() || cells[column.index].empty()))
                throw UsageError("its cell under {} is empty. Fill it in, or remove the row",
                                 in_quotes(heading(column.index)));
        if (cells.size() < needed || (!has_remarks && cells.size() != first_.size()))
            throw UsageError("it has {} cells, but {}", cells.size(),
                             cells.size() == first_.size() ? fmt::format("needs {}", needed)
                                                           : fmt::format("line {} has {}", first_line_, first_.size()));
        for (std::size_t i = 0; i < columns.size(); i++)
            numerals[i].learn(cells[columns[i].index]);
    });
    Cells plain(columns.size());
    for_each_row([&](const Views& cells) {
        for (std::size_t i = 0; i < columns.size(); i++)
            plain[i] = numerals[i].plain(cells[columns[i].index]);
        visit(plain);
    });
}

void Rows::for_each_cell(const std::function<void(const std::string&)>& visit) const
{
    Numerals numerals(false);
    for_each_row([&](const Views& cells) {
        if (cells.size() != first_.size())
            throw UsageError("it has {} cells, but line {} has {}", cells.size(), first_line_, first_.size());
        for (const std::string_view cell : cells)
            numerals.learn(cell);
    });
    for_each_row([&](const Views& cells) {
        for (const std::string_view cell : cells)
            visit(numerals.plain(cell));
    });
}

std::optional<Rows> Rows::as_one_column() const
{
    bool could_be = separator_ == ',' && header_.size() <= 1 && is_used_.empty();
    if (could_be)
        for_each_row([&](const Views& cells) {
            could_be = could_be && cells.size() <= 2 && cells[0].find_first_not_of(digits) == std::string_view::npos &&
                       cells.back().find('.') == std::string_view::npos &&
                       (cells.size() == 1 || cells[0].end() + 1 == cells[1].begin());
        });
    if (!could_be)
        return std::nullopt;
    Rows joined = *this;
    joined.separator_ = ';';
    joined.survey();
    return joined;
}

std::optional<std::size_t> Rows::column(const std::vector<std::string_view>& headings) const
{
    for (const std::string_view wanted : headings)
        if (const auto index = std::size_t(std::ranges::find(header_, wanted) - header_.begin());
            index < header_.size() && index < first_.size())
            return index;
    return std::nullopt;
}

} // namespace pricemark
