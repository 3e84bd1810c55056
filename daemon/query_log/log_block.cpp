#include "daemon/query_log/log_block.h"

#include "base/hash.h"

namespace anamed {
namespace {

// The log stores these numbers. A new enumerator goes at the end; any other change needs a new
// schema version.
template <typename Enumeration>
constexpr bool are_numbered_in_order(std::initializer_list<Enumeration> values) {
  std::size_t number = 0;
  return std::ranges::all_of(
      values, [&](Enumeration value) { return static_cast<std::size_t>(value) == number++; });
}
static_assert(are_numbered_in_order({ClientTransport::udp, ClientTransport::tcp,
                                     ClientTransport::tls, ClientTransport::https,
                                     ClientTransport::quic}));
static_assert(are_numbered_in_order({Source::local, Source::cache, Source::synthesized,
                                     Source::resolved, Source::stale, Source::blocked}));
static_assert(are_numbered_in_order({Security::bogus, Security::unchecked, Security::insecure,
                                     Security::secure}));
static_assert(are_numbered_in_order({AnameOutcome::none, AnameOutcome::substituted,
                                     AnameOutcome::unchanged, AnameOutcome::emptied,
                                     AnameOutcome::kept_signed, AnameOutcome::kept_secure,
                                     AnameOutcome::target_failed, AnameOutcome::target_slow}));

constexpr std::size_t logged_outcome_size = 8;  // Before its reasons.
constexpr std::uint64_t latest_logged_time = std::uint64_t{1} << 40;
constexpr std::uint64_t longest_logged_wait = std::uint64_t{1} << 40;

void encode_outcome(const AnsweredQuery& query, Bytes& entry) {
  const QueryResult& result = query.outcome;
  entry = {static_cast<std::uint8_t>(query.transport), static_cast<std::uint8_t>(result.rcode),
           static_cast<std::uint8_t>(result.source),   static_cast<std::uint8_t>(result.security),
           static_cast<std::uint8_t>(result.aname),    result.from_packet_cache};
  append_u16(entry, code_of(query.type));
  append_bytes(entry, query.packed_reasons);
}

// An even number is twice the seconds since the row before. An odd one has the whole time.
std::uint64_t encode_row_time(UnixTime time, std::optional<UnixTime> previous) {
  if (previous && *previous <= time) return static_cast<std::uint64_t>((time - *previous) / 1s) * 2;
  return static_cast<std::uint64_t>(time.time_since_epoch() / 1s) * 2 + 1;
}

bool decode_rows(ByteView column, DecodedBlock& block) {
  std::uint64_t seconds = 0;
  for (VarintReader reader(column); !reader.is_at_end();) {
    const std::uint64_t time = reader.number();
    const std::uint64_t client = reader.number();
    const std::uint64_t outcome = reader.number();
    const std::uint64_t name = reader.number();
    const std::uint64_t took = reader.number();
    seconds = (time % 2 == 0 ? seconds : 0) + time / 2;
    if (reader.has_failed() || seconds > latest_logged_time || took > longest_logged_wait ||
        client >= block.clients.size() || outcome >= block.outcomes.size() ||
        name >= block.names.size()) {
      return false;
    }
    block.rows.push_back({UnixTime(Ttl(seconds)), Duration(took), static_cast<std::size_t>(client),
                          static_cast<std::size_t>(outcome), static_cast<std::size_t>(name)});
  }
  return true;
}

void extend_header(BlockHeader& header, const BlockHeader& more) {
  header.earliest = header.count == 0 ? more.earliest : std::min(header.earliest, more.earliest);
  header.latest = header.count == 0 ? more.latest : std::max(header.latest, more.latest);
  header.count += more.count;
}

}  // namespace

std::size_t LogBlock::size() const {
  std::size_t sum = 0;
  for (const Bytes& column : columns) sum += column.size();
  return sum;
}

void LogBlock::append(const LogBlock& piece) {
  if (header.count == 0) header.first_id = piece.header.first_id;
  extend_header(header, piece.header);
  for (std::size_t index = 0; index < column_count; ++index) {
    append_bytes(columns[index], piece.columns[index]);
  }
}

Bytes encode_client(const NamedClient& client) {
  Bytes entry;
  append_sized(entry, client.address.bytes());
  append_sized(entry, client.mac ? ByteView(client.mac->bytes) : ByteView());
  append_sized(entry, as_bytes(client.name));
  return entry;
}

std::optional<NamedClient> decode_client(ByteView entry) {
  VarintReader reader(entry);
  const std::optional<IpAddress> address = IpAddress::from_bytes(reader.sized());
  const std::optional<MacAddress> mac = MacAddress::from_bytes(reader.sized());
  const ByteView name = reader.sized();
  if (!address || reader.has_failed()) return std::nullopt;
  return NamedClient{*address, mac, std::string(as_text(name))};
}

std::optional<LoggedOutcome> LoggedOutcome::decode(ByteView entry) {
  if (entry.size() < logged_outcome_size) return std::nullopt;
  return LoggedOutcome{
      static_cast<RrType>(load_u16(&entry[6])),
      static_cast<ClientTransport>(entry[0]),
      {static_cast<Rcode>(entry[1]), static_cast<Source>(entry[2]), static_cast<Security>(entry[3]),
       static_cast<AnameOutcome>(entry[4]), entry[5] != 0},
      entry.subspan(logged_outcome_size)};
}

std::vector<ByteView> column_entries(ByteView column) {
  std::vector<ByteView> entries;
  for (VarintReader reader(column); !reader.is_at_end();) entries.push_back(reader.sized());
  return entries;
}

std::optional<DecodedBlock> DecodedBlock::decode(const LogBlock& block) {
  DecodedBlock decoded{.clients = column_entries(block[Column::clients])};
  for (const ByteView entry : column_entries(block[Column::outcomes])) {
    const std::optional<LoggedOutcome> outcome = LoggedOutcome::decode(entry);
    if (!outcome) return std::nullopt;
    decoded.outcomes.push_back(*outcome);
  }
  for (std::string_view rest = as_text(block[Column::names]); !rest.empty();) {
    const std::size_t end = rest.find('\n');
    if (end == std::string_view::npos) return std::nullopt;
    decoded.names.push_back(rest.substr(0, end));
    rest.remove_prefix(end + 1);
  }
  const ByteView rows = block[Column::rows];
  if (block.header.count > rows.size()) return std::nullopt;
  decoded.rows.reserve(static_cast<std::size_t>(block.header.count));
  if (!decode_rows(rows, decoded) || decoded.rows.size() != block.header.count) return std::nullopt;
  return decoded;
}

OpenBlock::OpenBlock(LogBlock written) : block_(std::move(written)) {
  mark_written();
  forget_positions();
}

void OpenBlock::add(const AnsweredQuery& query, ByteView client) {
  const auto [name, is_new] = names_.by_hash.try_emplace(query.name_hash, names_.count);
  if (is_new) {
    ++names_.count;
    append_bytes(block_[Column::names], as_bytes(query.name.to_string()));
    block_[Column::names].push_back('\n');
  }
  encode_outcome(query, outcome_);
  const UnixTime time = std::max(query.time, UnixTime());
  Bytes& rows = block_[Column::rows];
  append_varint(rows, encode_row_time(time, std::exchange(previous_time_, time)));
  append_varint(rows, position_of(client, clients_, Column::clients));
  append_varint(rows, position_of(outcome_, outcomes_, Column::outcomes));
  append_varint(rows, name->second);
  append_varint(rows, static_cast<std::uint64_t>(std::max(query.took, Duration()).count()));
  extend_header(block_.header, {.count = 1, .earliest = time, .latest = time});
}

std::size_t OpenBlock::position_of(ByteView entry, Positions& positions, Column column) {
  const auto [place, is_new] = positions.by_hash.try_emplace(hash_bytes(entry), positions.count);
  if (is_new) {
    ++positions.count;
    append_sized(block_[column], entry);
  }
  return place->second;
}

LogBlock OpenBlock::unwritten_piece() const {
  LogBlock piece{.header = block_.header};
  piece.header.first_id = written_.end_id();
  piece.header.count = unwritten_count();
  for (std::size_t index = 0; index < column_count; ++index) {
    append_bytes(piece.columns[index],
                 ByteView(block_.columns[index]).subspan(written_sizes_[index]));
  }
  return piece;
}

void OpenBlock::mark_written() {
  written_ = block_.header;
  std::ranges::transform(block_.columns, written_sizes_.begin(),
                         [](const Bytes& column) { return column.size(); });
}

void OpenBlock::drop_unwritten() {
  block_.header = written_;
  for (std::size_t index = 0; index < column_count; ++index) {
    block_.columns[index].resize(written_sizes_[index]);
  }
  forget_positions();
}

void OpenBlock::forget_positions() {
  clients_ = {.count = column_entries(block_[Column::clients]).size()};
  outcomes_ = {.count = column_entries(block_[Column::outcomes]).size()};
  names_ = {.count = static_cast<std::size_t>(std::ranges::count(block_[Column::names], '\n'))};
  previous_time_.reset();
}

}  // namespace anamed
