#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pricemark {

/// A table of numbers as a spreadsheet or a script saves it. Cells are split at commas, semicolons, tabs, bars or
/// spaces. Empty rows, comments after '#', and titles are passed over. It holds only the text, which its copies share.
class Rows {
public:
    static constexpr std::size_t max_file_bytes = 32U << 20;
    static constexpr std::size_t max_line_bytes = 1U << 20;
    static constexpr std::size_t max_cells = 70'000; ///< in a row

    using Cells = std::vector<std::string>;
    struct Column {
        std::size_t index = 0;
        bool is_small = false; ///< as for Numerals
    };

    static Rows parse(std::string name, std::string text);
    static Rows read(const std::string& path);

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] std::size_t size() const { return size_; }
    /// The cells of the first row, and of the last.
    [[nodiscard]] const Cells& first() const { return first_; }
    [[nodiscard]] const Cells& last() const { return last_; }
    /// In lower case; empty if there is none.
    [[nodiscard]] std::string heading(std::size_t column) const
    {
        return column < header_.size() ? header_[column] : "";
    }
    /// The column with the first of these headings that any has.
    [[nodiscard]] std::optional<std::size_t> column(const std::vector<std::string_view>& headings) const;
    /// What the user should hear of: a line that was passed over and might have been a row.
    [[nodiscard]] const std::string& remark() const { return remark_; }

    /// Calls `visit` with these cells of each row, as plain numbers. It puts the file and line before any UsageError.
    void for_each(const std::vector<Column>& columns, const std::function<void(const Cells&)>& visit) const;
    /// The same for every cell of every row, all of which are whole numbers of one kind.
    void for_each_cell(const std::function<void(const std::string&)>& visit) const;
    /// The same lines with one cell each, if their commas could be decimal ones.
    [[nodiscard]] std::optional<Rows> as_one_column() const;

private:
    using Views = std::vector<std::string_view>;

    void find_start();
    void survey();
    void for_each_row(const std::function<void(const Views&)>& visit) const;

    std::string name_;
    std::shared_ptr<const std::string> text_;
    std::string_view body_;
    std::size_t first_line_ = 0;
    char separator_ = 0;
    Cells header_;
    Cells first_;
    Cells last_;
    std::vector<bool> is_used_; ///< for each column, whether any row has something in it
    std::size_t size_ = 0;
    std::string remark_;
};

} // namespace pricemark
