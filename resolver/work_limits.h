#pragma once

#include "base/time.h"

namespace anamed {

// The work that one client question may cause. docs/limits.md lists these.
inline constexpr Duration question_time_limit = 10s;
inline constexpr int max_queries_per_question = 200;
inline constexpr int max_queries_per_name = 50;
inline constexpr int max_signature_checks_per_name = 32;
inline constexpr int max_address_lookups = 64;
inline constexpr int max_fruitless_address_lookups = 10;
inline constexpr int max_address_nesting = 7;
inline constexpr std::size_t max_aliases = 13;
// More than the limits above let one question try. Of a longer list, a random sample is kept.
inline constexpr std::size_t max_servers_per_zone = 64;
inline constexpr std::size_t max_addresses_per_zone = 256;
inline constexpr int max_synthesis_hash_rounds = 150;
inline constexpr std::size_t max_service_lookups = 24;  // For the targets of HTTPS or SVCB records.

// The work that all questions together may keep waiting, on each thread.
inline constexpr std::size_t max_waiters_per_question = 100;
inline constexpr std::size_t max_background_tasks = 8192;
inline constexpr std::size_t max_background_validations = 256;  // Of CD clients' answers.
inline constexpr int max_error_reports_per_minute = 20;

}  // namespace anamed
