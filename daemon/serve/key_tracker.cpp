#include "daemon/serve/key_tracker.h"

#include <algorithm>

#include "daemon/setup/root_key_file.h"

namespace anamed {
namespace {

constexpr std::string_view cannot_save = "cannot keep the root's keys: ";

}  // namespace

std::optional<Request> KeyTracker::request_if_due(UnixTime now) {
  if (asked_ <= now && now < due_) return std::nullopt;
  asked_ = now;
  due_ = now + key_retry_interval;
  // With CD, as a set that no longer validates may be the one that revokes our key.
  return Request{.question = {Name(), RrType::dnskey},
                 .dnssec_ok = true,
                 .checking_disabled = true,
                 .view = ClientView::unfiltered,
                 .refresh = true};
}

bool KeyTracker::observe(const Answer& answer, const EntryPoints& configured, UnixTime now) {
  const auto fetched = std::ranges::find_if(
      answer.answer, [](const AnswerRrSet& each) { return each.rrset->type == RrType::dnskey; });
  if (fetched == answer.answer.end() || answer.source == Source::stale) return false;

  KeyObservation seen = observe_keys(keys_, configured, *fetched->rrset, now);
  // The clock is behind. The resolver says so, and nothing may be learned by such a clock.
  if (seen.failure && seen.failure->why == Why::signature_not_yet_valid) return false;
  due_ = seen.next_refresh;
  for (const KeyEvent& event : seen.events) {
    const bool is_grave = event.kind == KeyEvent::Kind::none_left;
    log_line(is_grave ? LogLevel::error : LogLevel::info, "root zone: {}", describe(event));
  }
  const EntryPoints before = trusted_entry_points(keys_, configured);
  is_saved_ = is_saved_ && seen.state == keys_;
  keys_ = std::move(seen.state);
  if (!is_saved_) save();
  if (seen.failure) {
    const bool blames_clock = fault_of(*seen.failure) == Fault::clock;
    set_problem(fmt::format("no trusted key signs the root's keys ({}); {}",
                            describe(*seen.failure),
                            blames_clock ? "check this host's clock"
                                         : "upgrade anamed, or correct dnssec.trust-anchors"));
  } else if (is_saved_) {
    problem_.clear();
  }
  // Meeting the key that a configured DS names is no event, and changes nothing that is trusted.
  return !seen.events.empty() && trusted_entry_points(keys_, configured) != before;
}

void KeyTracker::save() {
  const Status saved = save_root_keys(state_folder_, keys_);
  is_saved_ = static_cast<bool>(saved);
  if (!saved) set_problem(std::string(cannot_save) + saved.error().message);
}

bool KeyTracker::owes_saving() const { return problem_.starts_with(cannot_save); }

void KeyTracker::retry_saving() {
  if (!owes_saving()) return;
  is_saved_ = static_cast<bool>(save_root_keys(state_folder_, keys_));
  if (is_saved_) problem_.clear();
}

void KeyTracker::set_problem(std::string problem) {
  if (problem != problem_) log_line(LogLevel::warning, "{}", problem);
  problem_ = std::move(problem);
}

}  // namespace anamed
