#include "daemon/commands/aname_sync_options.h"

#include <fmt/core.h>

#include "daemon/config/quantities.h"
#include "sync/primary_store.h"

namespace anamed {
namespace {

constexpr Ttl max_sync_period = 7 * 24h;

Error in_option(std::string_view option, const Error& error) {
  return {fmt::format("{}: {}", option, error.message)};
}

Status read_sync_period(std::string_view option, const std::string& text, Ttl& period) {
  if (text.empty()) return {};
  const Result<Duration> duration = parse_duration(text);
  if (!duration) return in_option(option, duration.error());
  if (*duration < 1s || *duration > max_sync_period) {
    return in_option(option, {"give a time from 1s to 7d"});
  }
  period = std::chrono::ceil<Ttl>(*duration);
  return {};
}

Result<std::unique_ptr<ZoneStore>> open_primary(const AnameSyncOptions& options, AnameZone zone) {
  if (!options.file.output.empty() || !options.file.command.empty()) {
    return Error{"--output and a command go with --zone-file; a primary signs and reloads itself"};
  }
  const Result<Endpoint> primary = Endpoint::parse(options.primary, dns_port);
  if (!primary) return in_option("--primary", primary.error());
  std::optional<TsigKey> key;
  if (!options.key_file.empty()) {
    Result<TsigKey> found = read_tsig_key(options.key_file);
    if (!found) return found.error();
    key = *std::move(found);
  }
  return {std::make_unique<PrimaryStore>(std::move(zone), *primary, std::move(key))};
}

}  // namespace

void AnameSyncOptions::declare(CommandLine& line) {
  const SyncSettings defaults;
  const auto with_default = [](std::string_view help, Ttl value) {
    return fmt::format("{} (default {})", help, duration_to_string(value));
  };
  line.config_option(config);
  line.option("--zone", "NAME", zone, "The zone to keep current", CommandLine::Need::required);
  line.option("--primary", "ADDR", primary, "Transfer the zone from this server, and update it");
  line.option("--key-file", "FILE", key_file, "A TSIG key from tsig-keygen or keymgr");
  line.option("--zone-file", "FILE", file.source, "Read the zone from this file");
  line.option("--output", "FILE", file.output, "Write this file, and leave the zone file alone");
  line.option("--min-ttl", "TIME", min_ttl,
              with_default("The floor under a target's TTL", defaults.targets.min_ttl));
  line.option("--retry", "TIME", retry,
              with_default("The wait after a failure", defaults.targets.retry));
  line.option("--check-interval", "TIME", check_interval,
              with_default("How often to look for edits to the zone", defaults.check_interval));
  line.flag("--require-secure", requires_secure, "Refuse targets that DNSSEC does not secure");
  line.flag("--once", once, "Do one round; exit with 1 if anything failed");
  line.flag("--dry-run", dry_run, "Print what one round would change, and change nothing");
  line.flag("-v,--verbose", verbose, "Log every round, also those that change nothing");
  line.take_words_after_dashes(file.command);
  line.footer(
      "Words after -- are a command to run each time the zone file is written.\n\nExamples:\n"
      "  anamed aname-sync --zone example.org --primary 127.0.0.1 --key-file sync.key\n"
      "  anamed aname-sync --zone example.org --zone-file example.org.in --output example.org.zone "
      "\\\n    -- nsd-control reload example.org");
}

Result<SyncSettings> AnameSyncOptions::settings() const {
  SyncSettings settings;
  settings.targets.requires_secure = requires_secure;
  Status status = read_sync_period("--min-ttl", min_ttl, settings.targets.min_ttl);
  if (status) status = read_sync_period("--retry", retry, settings.targets.retry);
  if (status)
    status = read_sync_period("--check-interval", check_interval, settings.check_interval);
  if (!status) return status.error();
  return settings;
}

Result<std::unique_ptr<ZoneStore>> AnameSyncOptions::open_store(
    std::vector<RrType> aname_types) const {
  const Result<Name> apex = parse_user_name(zone);
  if (!apex) return in_option("--zone", apex.error());
  if (aname_types.empty()) return Error{"aname.types is empty; list the code that the zone uses"};
  if (primary.empty() == file.source.empty()) {
    return Error{"Say where the zone is, with either --primary ADDR or --zone-file FILE."};
  }
  AnameZone empty_zone(*apex, std::move(aname_types));
  if (!primary.empty()) return open_primary(*this, std::move(empty_zone));
  if (!key_file.empty()) return Error{"--key-file goes with --primary; a zone file needs no key"};
  return {std::make_unique<FileStore>(std::move(empty_zone), file)};
}

}  // namespace anamed
