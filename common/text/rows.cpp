#include "common/text/rows.h"

#include <algorithm>
#include <cctype>

#include "common/text/error.h"
#include "common/text/strings.h"
#include "common/text/text_file.h"

namespace pricemark {
namespace {

constexpr std::size_t max_file_bytes = 32U << 20;

bool starts_as_number(std::string_view cell)
{
    const std::size_t first = cell.find_first_not_of("+-.\"' \t,;|");
    return first != std::string_view::npos && std::isdigit(static_cast<unsigned char>(cell[first])) != 0;
}

char separator_of(std::string_view line)
{
    for (const char separator : {';', '\t', '|', ','})
        if (trim(line).find(separator) != std::string_view::npos)
            return separator;
    return ' ';
}

std::vector<std::string> cells_of(std::string_view line, char separator)
{
    std::vector<std::string> cells(1);
    bool in_quotes = false;
    for (const char letter : line) {
        if (letter == '"')
            in_quotes = !in_quotes;
        else if (letter != separator || in_quotes)
            cells.back() += letter;
        else if (separator != ' ' || !cells.back().empty())
            cells.emplace_back();
    }
    for (std::string& cell : cells)
        cell = std::string(trim(cell));
    while (!cells.empty() && cells.back().empty())
        cells.pop_back();
    return cells;
}

/// A spreadsheet's errors start with '#' too, and must not pass for comments.
std::string_view without_comment(std::string_view line)
{
    const std::size_t hash = line.find('#');
    for (const char* error : {"#N/A", "#DIV/0", "#VALUE", "#REF", "#NAME", "#NUM", "#NULL"})
        if (hash != std::string_view::npos && line.substr(hash).starts_with(error))
            return line;
    return line.substr(0, hash);
}

/// A first row with a damaged first cell must be refused, not passed over as a title.
bool is_data(std::string_view line)
{
    const char separator = separator_of(line);
    const std::vector<std::string> cells = cells_of(lowercase(line), separator);
    const auto is_number = [](const std::string& cell) {
        return starts_as_number(cell) && cell.find_first_of(" :/") == std::string::npos;
    };
    return starts_as_number(line) || (separator != ' ' && std::ranges::any_of(cells, is_number)) ||
           (cells.size() == 1 &&
            (cells[0] == "nan" || cells[0] == "inf" || cells[0] == "n/a" || cells[0].starts_with('#')));
}

/// "0,25" has a decimal comma, but "1,250" could as well have a thousands separator, so it is left to be refused.
bool has_decimal_comma(const std::string& cell)
{
    const std::size_t comma = cell.find(',');
    if (comma == std::string::npos || cell.find('.') != std::string::npos)
        return false;
    const std::size_t digits = std::min(cell.find_first_not_of("0123456789", comma + 1), cell.size()) - comma - 1;
    return digits != 3 || cell.starts_with("0,");
}

void read_decimal_commas(Rows& table)
{
    if (std::ranges::none_of(table.rows,
                             [](const Rows::Row& row) { return std::ranges::any_of(row.cells, has_decimal_comma); }))
        return;
    for (Rows::Row& row : table.rows)
        for (std::string& cell : row.cells) {
            if (const std::size_t point = cell.find('.');
                point != std::string::npos && point + 4 == cell.size() && !cell.starts_with("0."))
                throw UsageError(
                    "{}, line {}: {} is ambiguous beside decimal commas. Save it without thousands separators",
                    table.name, row.line, in_quotes(cell));
            if (has_decimal_comma(cell))
                cell[cell.find(',')] = '.';
        }
}

void drop_empty_columns(Rows& table)
{
    for (std::size_t column = table.rows.front().cells.size(); column-- > 0;) {
        if (!std::ranges::all_of(table.rows, [&](const Rows::Row& row) {
                return column < row.cells.size() && row.cells[column].empty();
            }))
            continue;
        for (Rows::Row& row : table.rows)
            row.cells.erase(row.cells.begin() + std::ptrdiff_t(column));
        if (column < table.header.size())
            table.header.erase(table.header.begin() + std::ptrdiff_t(column));
    }
}

} // namespace

Rows Rows::parse(std::string name, std::string_view text)
{
    Rows table{std::move(name), {}, {}};
    std::string_view title;
    char separator = 0;
    std::size_t number = 0;
    for (std::string_view line : split(text, '\n')) {
        number++;
        line = without_comment(line);
        if (line.find_first_not_of(" \t,;|\"") == std::string_view::npos)
            continue;
        if (separator == 0 && !is_data(line)) {
            title = line;
            continue;
        }
        if (separator == 0) {
            separator = separator_of(line);
            table.header = cells_of(lowercase(title), separator);
        }
        if (Row row{number, cells_of(line, separator)}; !row.cells.empty())
            table.rows.push_back(std::move(row));
    }
    if (table.rows.empty())
        throw UsageError("{} has no line that starts with a number", table.name);
    read_decimal_commas(table);
    drop_empty_columns(table);
    return table;
}

Rows Rows::read(const std::string& path)
{
    return parse(path, read_text_file(path, max_file_bytes));
}

void Rows::for_each(const std::function<void(const std::vector<std::string>&)>& visit) const
{
    for (const Row& row : rows) {
        try {
            if (row.cells.size() != rows.front().cells.size())
                throw UsageError("it has {} cells, but line {} has {}", row.cells.size(), rows.front().line,
                                 rows.front().cells.size());
            visit(row.cells);
        } catch (const UsageError& error) {
            throw UsageError("{}, line {}: {}", name, row.line, error.what());
        }
    }
}

std::size_t Rows::column(std::string_view heading, std::size_t otherwise) const
{
    const auto index = std::size_t(std::ranges::find(header, heading) - header.begin());
    return index < header.size() && index < rows.front().cells.size() ? index : otherwise;
}

} // namespace pricemark
