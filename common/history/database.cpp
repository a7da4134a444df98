#include "common/history/database.h"

#include <sqlite3.h>

namespace pricemark {
namespace {

int check_sqlite(int result, sqlite3* database)
{
    if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB)
        throw DamagedDatabase("{}", sqlite3_errmsg(database));
    if (result != SQLITE_OK && result != SQLITE_ROW && result != SQLITE_DONE)
        throw Error("{}", sqlite3_errmsg(database));
    return result;
}

} // namespace

Statement::Statement(sqlite3* database, const std::string& sql) : statement_(nullptr, sqlite3_finalize)
{
    sqlite3_stmt* prepared = nullptr;
    check_sqlite(sqlite3_prepare_v2(database, sql.c_str(), -1, &prepared, nullptr), database);
    statement_.reset(prepared);
}

void Statement::reset()
{
    sqlite3_reset(statement_.get());
}

void Statement::bind(int place, std::int64_t value)
{
    sqlite3_bind_int64(statement_.get(), place, value);
}

void Statement::bind(int place, double value)
{
    sqlite3_bind_double(statement_.get(), place, value);
}

void Statement::bind(int place, const std::string& value)
{
    sqlite3_bind_text(statement_.get(), place, value.data(), int(value.size()), SQLITE_TRANSIENT);
}

Statement& Statement::with_row_of(const Statement& other)
{
    reset();
    for (int column = 0; column < other.columns(); column++)
        sqlite3_bind_value(statement_.get(), column + 1, sqlite3_column_value(other.statement_.get(), column));
    return *this;
}

bool Statement::next()
{
    return check_sqlite(sqlite3_step(statement_.get()), sqlite3_db_handle(statement_.get())) == SQLITE_ROW;
}

int Statement::columns() const
{
    return sqlite3_column_count(statement_.get());
}

std::int64_t Statement::integer(int column) const
{
    return sqlite3_column_int64(statement_.get(), column);
}

std::string Statement::text(int column) const
{
    const auto* bytes = reinterpret_cast<const char*>(sqlite3_column_text(statement_.get(), column));
    return bytes != nullptr ? bytes : "";
}

Database::Database(const std::string& path, bool may_write) : handle_(nullptr, sqlite3_close)
{
    constexpr int patience_ms = 2000;
    sqlite3* opened = nullptr;
    const int result =
        sqlite3_open_v2(path.c_str(), &opened,
                        SQLITE_OPEN_NOMUTEX | (may_write ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY), nullptr);
    handle_.reset(opened);
    check_sqlite(result, opened);
    sqlite3_busy_timeout(opened, patience_ms);
}

void Database::run(const std::string& sql) const
{
    check_sqlite(sqlite3_exec(handle_.get(), sql.c_str(), nullptr, nullptr, nullptr), handle_.get());
}

std::int64_t Database::integer(const std::string& sql) const
{
    Statement statement = prepare(sql);
    return statement.next() ? statement.integer(0) : 0;
}

void Database::roll_back() const
{
    sqlite3_exec(handle_.get(), "ROLLBACK", nullptr, nullptr, nullptr); // some failures have done so themselves
}

} // namespace pricemark
