#include "daemon/config/dnssec_config.h"

#include "daemon/config/anchor_files.h"

namespace anamed {
namespace {

// Calls `add(record)`, and reports what that refuses with the record's own file and line.
template <typename Add>
void read_anchor_file(const ConfigValue& item, Add add) {
  std::string path;
  std::vector<TextRecord> records;
  if (!item.read_path(path) || !item.take(read_anchor_records(path), records)) return;
  if (records.empty()) item.refuse(path + " has no records; put DS or DNSKEY records in it");
  for (const TextRecord& record : records) {
    if (const Status added = add(record); !added) {
      item.refuse(fmt::format("{}:{}: {}", path, record.line, added.error().message));
    }
  }
}

TrustAnchors read_anchors(const ConfigValue& section) {
  const ConfigValue listed = section["trust-anchors"];
  TrustAnchors given;
  TrustAnchors with_built_in = TrustAnchors::built_in();
  for (const ConfigValue& item : listed.items()) {
    TextRecord record{};
    if (!item.read_parsed(record, [](std::string_view text) { return parse_record(text); })) {
      continue;
    }
    if (const Status added = given.add(record); !added) item.refuse(added.error());
  }
  for (const ConfigValue& item : section["trust-anchor-files"].items()) {
    read_anchor_file(item, [&](const TextRecord& record) {
      const Status added = given.add(record);
      return added ? with_built_in.add(record) : added;
    });
  }
  // A file for a private zone must not switch validation off everywhere else.
  return listed || given.closest(NameView()) != nullptr ? given : with_built_in;
}

}  // namespace

void read_dnssec(const ConfigValue& section, Config& config) {
  section["validate"].read(config.resolver.validate);
  section["error-reports"].read(config.resolver.error_reports);
  section["aggressive-nsec"].read(config.resolver.aggressive_nsec);
  section["clock-recovery"].read(config.resolver.clock_recovery);
  section["track-root-keys"].read(config.tracks_root_keys);
  config.anchors = read_anchors(section);
  std::vector<Name> negative;
  section["negative-trust-anchors"].read(negative);
  for (Name& name : negative) config.anchors.add_negative(std::move(name));
}

}  // namespace anamed
