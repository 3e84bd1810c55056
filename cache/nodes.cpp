#include "cache/nodes.h"

#include "base/hash.h"

namespace anamed {
namespace {

constexpr std::size_t max_interior_bytes = 512 << 10;

template <typename Decode>
auto decode_once(Node& node, Node::Record& record, const Decode& decode) {
  using Pointer = decltype(decode({}, {}));
  if (!record.decoded) {
    record.decoded = decode(ByteView(node.values).subspan(record.offset, record.size), node.name);
  }
  return std::static_pointer_cast<typename Pointer::element_type>(record.decoded);
}

}  // namespace

Node::Record* Node::find(KeyTag tag, RrType type) {
  for (Record& record : records) {
    if (record.tag == tag && record.type == type) return &record;
  }
  return nullptr;
}

EntryPointer Node::entry(Record& record) { return decode_once(*this, record, decode_entry); }

DelegationPointer Node::delegation(Record& record) {
  return decode_once(*this, record, decode_delegation);
}

std::shared_ptr<const ProofZone> Node::proof_zone(Record& record) {
  return decode_once(*this, record, decode_proof_zone);
}

std::uint64_t Nodes::topic_of(NameView name) { return hash_bytes(name.wire()); }

Node& Nodes::at(NameView name, Role role) {
  const std::uint64_t topic = topic_of(name);
  const std::uint64_t stamp = reader_.store().stamps().of(topic);
  const auto is_current = [&](const Node& node) {
    return node.stamp == stamp && node.name == name;
  };
  std::unique_ptr<Node>& slot = interior_[static_cast<std::size_t>(topic >> 32) % interior_.size()];
  if (slot && is_current(*slot)) return *slot;
  if (role == Role::leaf) {
    if (!is_current(leaf_)) load(leaf_, name, topic, stamp);
    return leaf_;
  }
  if (interior_bytes_ > max_interior_bytes) forget_interior();
  if (!slot) slot = std::make_unique<Node>();
  interior_bytes_ -= slot->values.capacity();
  load(*slot, name, topic, stamp);
  interior_bytes_ += slot->values.capacity();
  return *slot;
}

void Nodes::forget_interior() {
  interior_ = {};
  interior_bytes_ = 0;
}

void Nodes::load(Node& node, NameView name, std::uint64_t topic, std::uint64_t stamp) {
  node.name = name;
  node.stamp = stamp;
  node.records.clear();
  node.values.clear();
  Vacancy& vacancy = vacancies_[static_cast<std::size_t>(topic >> 32) % vacancies_.size()];
  node.has_trust_states = false;
  if (vacancy.stamp == stamp && vacancy.name == name) return;
  Key from = Key::all_at(name);
  Key until(from.view());
  read_records(node, from.append(KeyTag::delegation), until.append(KeyTag::nsec));
  if (node.records.empty()) vacancy = {node.name, stamp};
}

Node& Nodes::with_trust_states(NameView name) {
  Node& node = at(name, Role::interior);
  if (!std::exchange(node.has_trust_states, true)) {
    interior_bytes_ -= node.values.capacity();
    Key from = Key::all_at(name);
    const Key until = from.end_of_prefix();
    read_records(node, from.append(KeyTag::trust), until);
    interior_bytes_ += node.values.capacity();
  }
  return node;
}

void Nodes::read_records(Node& node, std::string_view from, std::string_view until) {
  reader_.scan(from, until, 2 * max_entries_per_name,
               [&node](std::string_view key, ByteView value) {
                 const std::optional<KeyParts> parts = KeyParts::parse(key);
                 const std::optional<Summary> summary = Summary::parse(value);
                 if (!parts || !summary) return;
                 node.records.push_back({parts->tag, parts->type, *summary, node.values.size(),
                                         value.size(), UseMarks::hash_of(key), nullptr});
                 append_bytes(node.values, value);
               });
}

}  // namespace anamed
