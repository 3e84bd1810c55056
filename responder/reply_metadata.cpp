#include "responder/reply_metadata.h"

namespace anamed {
namespace {

// The query log stores packed reasons, so a change to this form needs a new schema version.
//
// A packed reason is its why, type, forwarded code, the size of its detail, a count of labels, the
// detail, and perhaps a name. Most name an ancestor of the question, for which the count is enough.
constexpr std::size_t packed_reason_size = 7;
constexpr std::uint8_t name_follows = 0xff;

// A deciding rule follows its reason: this mark, which is no Why, its line, the sizes of its text
// and of its undo command, and those two.
constexpr std::uint8_t rule_follows = 0;
constexpr std::size_t packed_rule_size = 8;
constexpr std::size_t max_packed_undo_size = 1024;

// RFC 8914 §2 asks for UTF-8, so a character is never cut in two.
ByteView shortened(std::string_view text, std::size_t most = max_extra_text_size) {
  std::size_t size = std::min(text.size(), most);
  while (size > 0 && size < text.size() && (text[size] & 0xc0) == 0x80) --size;
  return as_bytes(text.substr(0, size));
}

void append_errors(Bytes& to, std::span<const Reason> reasons) {
  std::size_t count = 0;
  for (const Reason& reason : reasons) {
    const std::optional<Ede> code = ede_of(reason);
    if (!code) continue;
    bool is_new = true;
    for_each_error_code(to, [&](Ede seen) { is_new &= seen != *code; });
    if (!is_new) continue;
    const std::string description = describe(reason);
    const ByteView text = shortened(description);
    append_u16(to, static_cast<std::uint16_t>(OptionCode::extended_error));
    append_u16(to, static_cast<std::uint16_t>(2 + text.size()));
    append_u16(to, static_cast<std::uint16_t>(*code));
    append_bytes(to, text);
    if (++count == max_extended_errors) return;
  }
}

// A long rule is cut short, as its line tells the rest. Half a command would be of no use.
void append_packed_rule(Bytes& to, const DecidingRule& rule) {
  if (rule.undo.size() > max_packed_undo_size) return;
  const std::string_view mark = rule.text.size() > max_extra_text_size ? "..." : "";
  const ByteView text = shortened(rule.text, max_extra_text_size - mark.size());
  to.push_back(rule_follows);
  append_u32(to, rule.line);
  to.push_back(static_cast<std::uint8_t>(text.size() + mark.size()));
  append_u16(to, static_cast<std::uint16_t>(rule.undo.size()));
  for (const ByteView part : {text, as_bytes(mark), as_bytes(rule.undo)}) append_bytes(to, part);
}

void append_packed_reason(Bytes& to, const Reason& reason, NameView question) {
  const ByteView detail = shortened(reason.detail);
  const bool is_ancestor = question.is_within(reason.name);
  to.push_back(static_cast<std::uint8_t>(reason.why));
  append_u16(to, code_of(reason.type));
  append_u16(to, static_cast<std::uint16_t>(reason.forwarded));
  to.push_back(static_cast<std::uint8_t>(detail.size()));
  to.push_back(is_ancestor ? static_cast<std::uint8_t>(reason.name.label_count()) : name_follows);
  append_bytes(to, detail);
  if (!is_ancestor) append_bytes(to, reason.name.wire());
  if (reason.rule) append_packed_rule(to, *reason.rule);
}

std::shared_ptr<const DecidingRule> take_packed_rule(ByteView& packed) {
  if (packed.empty() || packed[0] != rule_follows) return nullptr;
  const ByteView bytes = std::exchange(packed, {});
  if (bytes.size() < packed_rule_size) return nullptr;
  const std::size_t text_size = bytes[5];
  const std::size_t undo_size = load_u16(&bytes[6]);
  const ByteView texts = bytes.subspan(packed_rule_size);
  if (texts.size() < text_size + undo_size) return nullptr;
  packed = texts.subspan(text_size + undo_size);
  return std::make_shared<const DecidingRule>(
      DecidingRule{std::string(as_text(texts.first(text_size))), load_u32(&bytes[1]),
                   std::string(as_text(texts.subspan(text_size, undo_size)))});
}

}  // namespace

ReplyMetadata ReplyMetadataWriter::write(const Answer& answer, NameView name, Reasons reasons) {
  if (answer.reasons != last_reasons_) {
    last_reasons_ = answer.reasons;
    last_errors_.clear();
    append_errors(last_errors_, last_reasons_);
  }
  static_assert(static_cast<unsigned>(Source::blocked) < 8 &&
                static_cast<unsigned>(AnameOutcome::target_slow) < 8);
  const unsigned outcome = static_cast<unsigned>(answer.source) << 5 |
                           static_cast<unsigned>(answer.security) << 3 |
                           static_cast<unsigned>(answer.aname);
  metadata_ = {static_cast<std::uint8_t>(answer.rcode), static_cast<std::uint8_t>(outcome)};
  append_u16(metadata_, static_cast<std::uint16_t>(last_errors_.size()));
  append_bytes(metadata_, last_errors_);
  const std::size_t count =
      reasons == Reasons::kept ? std::min(answer.reasons.size(), max_kept_reasons) : 0;
  for (const Reason& reason : std::span(answer.reasons).first(count)) {
    append_packed_reason(metadata_, reason, name);
  }
  return ReplyMetadata(metadata_);
}

std::string_view deciding_list(ByteView packed) {
  while (packed.size() >= packed_reason_size) {
    const auto why = static_cast<Why>(packed[0]);
    if (why == Why::blocked || why == Why::censored || why == Why::filtered || why == Why::forged) {
      return as_text(packed.subspan(packed_reason_size, packed[5]));
    }
    const bool has_name = packed[6] == name_follows;
    packed = packed.subspan(packed_reason_size + packed[5]);
    if (has_name) packed = packed.subspan(Name::from_wire(packed).value_or(Name()).wire().size());
    take_packed_rule(packed);
  }
  return {};
}

std::vector<Reason> unpack_reasons(ByteView packed, NameView name) {
  std::vector<Reason> reasons;
  while (packed.size() >= packed_reason_size && packed.size() >= packed_reason_size + packed[5]) {
    const std::uint8_t labels = packed[6];
    Reason reason{static_cast<Why>(packed[0]), name.suffix(labels),
                  static_cast<RrType>(load_u16(&packed[1])),
                  std::string(as_text(packed.subspan(packed_reason_size, packed[5]))),
                  static_cast<Ede>(load_u16(&packed[3]))};
    packed = packed.subspan(packed_reason_size + reason.detail.size());
    if (labels == name_follows) {
      const std::optional<Name> own_name = Name::from_wire(packed);
      if (!own_name) break;
      reason.name = *own_name;
      packed = packed.subspan(own_name->wire().size());
    }
    reason.rule = take_packed_rule(packed);
    reasons.push_back(std::move(reason));
  }
  return reasons;
}

}  // namespace anamed
