#include "daemon/config/quantities.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

#include "base/text.h"

namespace anamed {
namespace {

struct Unit {
  std::string_view name;
  std::uint64_t size;
};

// Each table starts with the units that we write, largest first.
constexpr std::uint64_t microseconds_per_second = 1'000'000;
constexpr auto time_units = std::to_array<Unit>({
    {"d", 86'400 * microseconds_per_second},
    {"h", 3600 * microseconds_per_second},
    {"m", 60 * microseconds_per_second},
    {"s", microseconds_per_second},
    {"ms", 1000},
    {"", microseconds_per_second},
    {"min", 60 * microseconds_per_second},
    {"w", 604'800 * microseconds_per_second},
});

constexpr auto size_units = std::to_array<Unit>({
    {"TiB", 1ULL << 40},
    {"GiB", 1ULL << 30},
    {"MiB", 1ULL << 20},
    {"KiB", 1ULL << 10},
    {"B", 1},
    {"", 1},
    {"T", 1ULL << 40},
    {"G", 1ULL << 30},
    {"M", 1ULL << 20},
    {"K", 1ULL << 10},
    {"TB", 1'000'000'000'000},
    {"GB", 1'000'000'000},
    {"MB", 1'000'000},
    {"kB", 1000},
});

// Reads digits with at most one point among them. libc++ 19 has no std::from_chars for fractions.
double take_decimal(std::string_view& text) {
  double number = 0;
  std::optional<double> place;  // The worth of the last digit after the point.
  for (; !text.empty(); text.remove_prefix(1)) {
    const int digit = text.front() - '0';
    if (text.front() == '.' && !place) {
      place = 1;
    } else if (digit < 0 || digit > 9) {
      break;
    } else {
      number = place ? number + digit * (*place /= 10) : number * 10 + digit;
    }
  }
  return number;
}

// The sum of numbers with units. What is too large comes out large enough to fail any range check.
std::optional<std::uint64_t> parse_quantity(std::string_view text, std::span<const Unit> units) {
  constexpr double ceiling = 1e18;
  constexpr std::string_view digits = "0123456789";
  double total = 0;
  bool is_first = true;
  for (text = trim(text); is_first || !text.empty(); is_first = false) {
    if (text.find_first_of(digits) != 0) return std::nullopt;
    const double number = std::min(take_decimal(text), ceiling);
    const std::string_view name = text.substr(0, text.find_first_of(digits));
    text.remove_prefix(name.size());
    const auto unit = std::ranges::find_if(
        units, [&](const Unit& known) { return equals_ignoring_case(known.name, trim(name)); });
    const bool is_alone = is_first && text.empty();
    if (unit == units.end() || (unit->name.empty() && !is_alone)) return std::nullopt;
    total += number * static_cast<double>(unit->size);
  }
  return std::llround(std::min(total, ceiling));
}

std::string quantity_to_string(std::uint64_t quantity, std::span<const Unit> units) {
  const auto unit =
      std::ranges::find_if(units, [&](const Unit& known) { return quantity % known.size == 0; });
  return quantity == 0 ? "0" : fmt::format("{}{}", quantity / unit->size, unit->name);
}

}  // namespace

Result<Duration> parse_duration(std::string_view text) {
  if (const auto quantity = parse_quantity(text, time_units)) return Duration(*quantity);
  return Error{fmt::format(
      R"("{}" is not a duration; write whole seconds, or text such as "1800ms", "5m" or "3h")",
      text)};
}

Result<std::uint64_t> parse_size(std::string_view text) {
  if (const auto quantity = parse_quantity(text, size_units)) return *quantity;
  return Error{fmt::format(R"("{}" is not a size; write bytes, or text such as "64MiB")", text)};
}

std::string duration_to_string(Duration duration) {
  const Duration whole = std::chrono::floor<std::chrono::milliseconds>(duration);
  return quantity_to_string(whole.count(), time_units);
}

std::string size_to_string(std::uint64_t bytes) { return quantity_to_string(bytes, size_units); }

}  // namespace anamed
