#include "daemon/serve/root_zone_keeper.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

#include "base/file_stamp.h"
#include "base/files.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/random.h"
#include "sync/zone_transfer.h"

namespace anamed {
namespace {

// The records follow, as RootZone holds them. The file's time is when they were last confirmed.
constexpr std::string_view root_zone_file_head = "anamed root-zone 1\n";
constexpr Ttl first_root_zone_retry = 2s;
constexpr Ttl longest_root_zone_retry = 1h;
constexpr Ttl shortest_root_zone_refresh = 1s;
constexpr Ttl longest_root_zone_refresh = 24h;
constexpr Duration root_zone_clock_check = 60s;  // The wall clock may step meanwhile.
constexpr Duration max_root_transfer_time = 5min;
constexpr int max_unusable_root_zones = 3;  // In one round: a wrong clock makes them all so.

// RFC 8806 Appendix A. The other public root servers refuse transfers.
bool offers_transfers(NameView server) {
  return server.first_label().size() == 1 &&
         std::string_view("bcdfgk").find(server.first_label()) != std::string_view::npos;
}

std::vector<Endpoint> root_zone_sources(const ResolverSettings& settings) {
  static const std::uint32_t turn = random_below(1000);  // So that hosts differ in their first.
  std::vector<NameServer> hints = settings.root_hints;
  const auto others = std::ranges::stable_partition(hints, offers_transfers, &NameServer::name);
  if (const auto count = static_cast<std::uint32_t>(others.begin() - hints.begin()); count > 0)
    std::rotate(hints.begin(), hints.begin() + static_cast<int>(turn % count), others.begin());
  std::vector<Endpoint> sources;
  for (const NameServer& hint : hints) {
    for (const IpAddress& address : hint.addresses) {
      if (const std::optional<IpAddress> reachable = settings.address_to_ask(address))
        sources.push_back({*reachable, settings.authority_port});
    }
  }
  return sources;
}

bool is_later_serial(std::uint32_t serial, std::uint32_t than) {  // RFC 1982
  return static_cast<std::int32_t>(serial - than) > 0;
}

// False if the server has the serial that is held. After an error `records` has what came before.
Result<bool> transfer_root_if_newer(const Endpoint& server, std::optional<std::uint32_t> held,
                                    const std::atomic<bool>& is_cancelled, Bytes& records) {
  Result<PrimaryConnection> connection = PrimaryConnection::open(server, nullptr, &is_cancelled);
  if (!connection) return connection.error();
  const ZoneRequest request{
      .refusal = [](Rcode rcode) { return Error{"it answered " + to_string(rcode)}; },
      .no_such_zone = {"it does not serve the root zone"}};
  if (held) {
    const Result<std::uint32_t> serial = ask_zone_serial(*connection, request);
    if (!serial) return serial.error();
    if (*serial == *held) return false;
    if (!is_later_serial(*serial, *held)) return Error{"it has an older version"};
  }
  const Status transferred = transfer_zone(
      *connection, request, {max_root_zone_size, max_root_transfer_time},
      [&](const TextRecord& record) {
        if (records.size() > max_root_zone_size) return;  // Enough to be refused.
        RootZone::append_record(records, record.owner, record.type,
                                static_cast<std::uint32_t>(record.ttl.count()), record.rdata);
      });
  if (!transferred) return transferred.error();
  return true;
}

}  // namespace

void RootZoneKeeper::configure(const ResolverSetup& setup) {
  Job job;
  if (setup.settings.local_root && setup.policy->route_for(NameView()) == nullptr) {
    job = {.local_root = setup.settings.local_root, .servers = root_zone_sources(setup.settings)};
    if (const EntryPoints* anchor = setup.anchors.closest(NameView())) job.anchor = *anchor;
  }
  if (job == job_) return;
  stop();
  job_ = std::move(job);
  set_problem("");
  if (!job_.local_root) return zone_.reset();
  if (!job_.anchor) {
    zone_.reset();
    publish();
    return set_problem(
        "there is no trust anchor for the root to verify the local root zone with; "
        "add one, or turn resolver.local-root off");
  }
  load();
  alarm_.emplace();
  thread_ = std::thread([this] { run(); });
}

void RootZoneKeeper::stop() {
  if (!thread_.joinable()) return;
  alarm_->stop();
  thread_.join();
}

// The copy in memory, or else the saved one, if it holds under the present anchor.
void RootZoneKeeper::load() {
  const auto give_up = [this](const Error& cause) {
    log_line(LogLevel::warning, "the root zone in {} is not used, and will be fetched again: {}",
             path_, cause.message);
    zone_.reset();
    publish();
  };
  if (!zone_) {
    const std::optional<UnixTime> modified = FileStamp::of(path_).modified();
    if (!modified) return;
    const Result<std::string> file =
        read_file(path_, root_zone_file_head.size() + max_root_zone_size);
    if (!file) return give_up(file.error());
    if (!file->starts_with(root_zone_file_head)) return give_up({"its format is unknown"});
    Result<RootZone> zone = RootZone::parse(as_bytes(*file).subspan(root_zone_file_head.size()));
    if (!zone) return give_up(zone.error());
    zone_ = std::make_shared<const RootZone>(std::move(*zone));
    confirmed_ = *modified <= wall_clock_now() ? *modified : UnixTime{};
    signatures_expire_ = UnixTime::max();
    is_saved_ = true;
  }
  const Result<UnixTime> expires = zone_->verify(*job_.anchor, wall_clock_now());
  if (!expires) return give_up(expires.error());
  signatures_expire_ = std::min(signatures_expire_, *expires);
  publish();
}

void RootZoneKeeper::run() {
  Ttl retry = first_root_zone_retry;
  const auto refresh_time = [this] {
    return confirmed_ +
           std::clamp(zone_->soa().refresh, shortest_root_zone_refresh, longest_root_zone_refresh);
  };
  UnixTime planned = wall_clock_now();
  UnixTime due = zone_ ? refresh_time() : planned;
  for (Duration pause{}; alarm_->sleep(pause);
       pause = std::clamp<Duration>(due - wall_clock_now(), 0s, root_zone_clock_check)) {
    if (const UnixTime now = wall_clock_now(); planned <= now && now < due) continue;
    const Status refreshed = refresh();
    if (alarm_->is_stopped()) return;
    return_free_memory();
    planned = wall_clock_now();
    due = refreshed ? refresh_time() : planned + retry;
    retry = refreshed ? first_root_zone_retry : std::min(2 * retry, longest_root_zone_retry);
    if (refreshed) continue;
    set_problem(fmt::format("the local root zone could not be fetched from {}; {}",
                            refreshed.error().message,
                            job_.local_root->get(planned) ? "the last good copy stays"
                                                          : "the root servers are asked instead"));
  }
}

Status RootZoneKeeper::refresh() {
  std::optional<Error> failure;
  int unusable = 0;
  for (const Endpoint& server : job_.servers) {
    if (alarm_->is_stopped() || unusable == max_unusable_root_zones) break;
    const bool still_holds = zone_ && wall_clock_now() < signatures_expire_;
    Bytes records;
    const Result<bool> is_newer = transfer_root_if_newer(
        server, still_holds ? std::optional(zone_->soa().serial) : std::nullopt,
        alarm_->is_stopped(), records);
    Status taken = is_newer ? Status() : is_newer.error();
    if (is_newer && *is_newer) {
      Result<RootZone> zone = RootZone::parse(records);
      taken = zone ? take(std::move(*zone)) : zone.error();
    }
    if (taken) {
      confirm();
      return {};
    }
    // What was wrong with a copy says more than another server's refusal.
    if (!records.empty() && ++unusable == 1) failure.reset();
    if (!failure) failure = {fmt::format("{} ({})", server.to_string(), taken.error().message)};
  }
  return failure.value_or(Error{"the root hints (none has an address that can be reached)"});
}

Status RootZoneKeeper::take(RootZone zone) {
  const UnixTime now = wall_clock_now();
  if (zone_ && now < signatures_expire_ && !is_later_serial(zone.soa().serial, zone_->soa().serial))
    return Error{"it sent an older version"};
  Result<UnixTime> expires = zone.verify(*job_.anchor, now);
  if (expires) expires = zone.verify_all_signatures(now);
  if (!expires) return expires.error();
  zone_ = std::make_shared<const RootZone>(std::move(zone));
  signatures_expire_ = *expires;
  is_saved_ = false;
  return {};
}

void RootZoneKeeper::confirm() {
  confirmed_ = wall_clock_now();
  publish();
  const timespec time{.tv_sec = static_cast<time_t>(confirmed_.time_since_epoch().count())};
  const std::array<timespec, 2> times{time, time};
  const auto stamp = [&] { return utimensat(AT_FDCWD, path_.c_str(), times.data(), 0) == 0; };
  if (is_saved_ && stamp()) return set_problem("");
  const Status saved =
      replace_file(path_, std::string(root_zone_file_head).append(as_text(zone_->records())));
  is_saved_ = saved && stamp();
  set_problem(saved ? ""
                    : "the local root zone will not outlast a restart: " + saved.error().message);
  log_line(LogLevel::info, "the local root zone has serial {}", zone_->soa().serial);
}

// RFC 8806 §3: once it has expired it must not be used.
void RootZoneKeeper::publish() {
  job_.local_root->set(
      zone_, zone_ ? std::min(signatures_expire_, confirmed_ + zone_->soa().expire) : UnixTime{});
}

void RootZoneKeeper::set_problem(std::string problem) {
  const std::scoped_lock lock(mutex_);
  if (!problem.empty() && problem != problem_) log_line(LogLevel::warning, "{}", problem);
  problem_ = std::move(problem);
}

std::string RootZoneKeeper::problem() const {
  const std::scoped_lock lock(mutex_);
  return problem_;
}

}  // namespace anamed
