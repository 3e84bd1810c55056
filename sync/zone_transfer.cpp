#include "sync/zone_transfer.h"

#include <fmt/core.h>

#include "dns/rdata.h"
#include "dns/record_reader.h"

namespace anamed {
namespace {

Bytes make_zone_query(NameView zone, RrType type) {
  return Message{.question = Question{zone, type}}.to_wire();
}

// Calls visit(record) for those of class IN in the answer section.
template <typename Visitor>
Status for_each_answer(ByteView reply, Visitor visit) {
  const Error malformed{"it sent a malformed record"};
  RecordReader reader(reply);
  reader.skip_questions();
  WireRecord record;
  Bytes scratch;
  while (reader.records_left(Section::answer) > 0) {
    if (!reader.read_record(record)) return malformed;
    if (record.rr_class != RrClass::in) continue;
    const auto rdata = reader.expand_rdata(record, scratch);
    if (!rdata) return malformed;
    visit(TextRecord{record.owner.to_lower_case(), record.type, Ttl{record.ttl},
                     Bytes(rdata->begin(), rdata->end())});
  }
  return {};
}

}  // namespace

Result<std::uint32_t> ask_zone_serial(PrimaryConnection& connection, const ZoneRequest& request) {
  const auto id = connection.send(make_zone_query(request.apex, RrType::soa));
  if (!id) return id.error();
  const auto reply = connection.receive();
  if (!reply) return reply.error();
  connection.close_exchange(*id);
  if (reply->header.rcode != Rcode::no_error) return request.refusal(reply->header.rcode);
  const auto message = Message::parse(reply->wire);
  if (!message) return message.error();
  const RrSet* soa = find_rrset(message->answer, request.apex, RrType::soa);
  if (soa == nullptr || soa->rdatas.empty()) return request.no_such_zone;
  return Soa::parse(soa->rdatas.front())->serial;
}

// The SOA record comes first and last: RFC 5936 §2.2.
Status transfer_zone(PrimaryConnection& connection, const ZoneRequest& request,
                     TransferLimits limits, const std::function<void(const TextRecord&)>& take) {
  const auto id = connection.send(make_zone_query(request.apex, RrType::axfr));
  if (!id) return id.error();
  const auto deadline = std::chrono::steady_clock::now() + limits.time;
  std::size_t size = 0;
  for (std::size_t soa_count = 0; soa_count < 2;) {
    const auto reply = connection.receive();
    if (!reply) return reply.error();
    if (reply->header.rcode != Rcode::no_error) return request.refusal(reply->header.rcode);
    size += reply->wire.size();
    if (size > limits.size || std::chrono::steady_clock::now() > deadline) {
      return Error{fmt::format("the transfer passes the limit of {} MiB or {} minutes",
                               limits.size >> 20, limits.time / 1min)};
    }
    Status status = for_each_answer(reply->wire, [&](const TextRecord& record) {
      if (record.type == RrType::soa && record.owner == request.apex) ++soa_count;
      if (soa_count == 1) take(record);
    });
    if (!status) return status;
    if (soa_count == 0) return request.no_such_zone;
    if (soa_count > 1 && !reply->is_vouched_for) return Error{"the transfer's end is not signed"};
  }
  return {};
}

}  // namespace anamed
