#pragma once

#include <memory>
#include <string>

#include "common/text/error.h"

struct sqlite3;
struct sqlite3_stmt;

namespace pricemark {

class DamagedDatabase : public Error {
public:
    using Error::Error;
};

/// A prepared SQL statement, which must not outlive its database.
class Statement {
public:
    Statement(sqlite3* database, const std::string& sql);

    /// Starts it afresh, with these as its parameters.
    template <typename... Values>
    Statement& with(const Values&... values)
    {
        reset();
        [[maybe_unused]] int place = 0;
        (bind(++place, values), ...);
        return *this;
    }
    /// Likewise with the columns of another's present row.
    Statement& with_row_of(const Statement& other);
    /// Returns whether there is another row.
    bool next();

    [[nodiscard]] int columns() const;
    [[nodiscard]] std::int64_t integer(int column) const;
    [[nodiscard]] std::string text(int column) const;

private:
    void reset();
    void bind(int place, std::int64_t value);
    void bind(int place, double value);
    void bind(int place, const std::string& value);

    std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_;
};

/// A connection to SQLite. Every failure is an Error, or DamagedDatabase.
class Database {
public:
    /// The path may be ":memory:". A file must exist, and may be empty.
    Database(const std::string& path, bool may_write);

    /// Any number of statements.
    void run(const std::string& sql) const;
    [[nodiscard]] Statement prepare(const std::string& sql) const { return {handle_.get(), sql}; }
    /// The first column of the first row; 0 if there is none.
    [[nodiscard]] std::int64_t integer(const std::string& sql) const;

    /// All that `work` writes, or nothing.
    template <typename Work>
    void at_once(Work work) const
    {
        run("BEGIN IMMEDIATE");
        try {
            work();
            run("COMMIT");
        } catch (...) {
            roll_back();
            throw;
        }
    }

private:
    void roll_back() const;

    std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

} // namespace pricemark
