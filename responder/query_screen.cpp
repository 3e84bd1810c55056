#include "responder/query_screen.h"

#include <algorithm>

#include "base/hash.h"
#include "base/log.h"
#include "base/text.h"
#include "policy/filter.h"
#include "responder/rate_limiter.h"

namespace anamed {
namespace {

// Each client is reported once in a period, and no more than so many clients.
constexpr Duration sighting_period = 10min;
constexpr std::size_t max_sightings_per_period = 4096;

bool is_among(const IpAddress& address, const std::vector<Prefix>& prefixes) {
  return std::ranges::any_of(prefixes, [&](const Prefix& each) { return each.contains(address); });
}

// RFC 7871 §6. With a source prefix length of 0, the client asks that its address not be used.
std::optional<IpAddress> subnet_address(ByteView option) {
  if (option.size() < 4 || option[2] == 0) return std::nullopt;
  const std::uint16_t family = load_u16(option.data());
  const std::size_t size = family == 1 ? 4 : family == 2 ? 16 : 0;
  const ByteView given = option.subspan(4);
  if (given.size() > size || given.size() != (option[2] + 7U) / 8) return std::nullopt;
  std::array<std::uint8_t, 16> bytes{};
  std::ranges::copy(given, bytes.begin());
  return IpAddress::from_bytes({bytes.data(), size})->unmapped();
}

// dnsmasq's `add-mac` sends six bytes; `add-mac=base64` and `add-mac=text` use another option.
std::optional<MacAddress> mac_from_options(const ClientQuery& query) {
  if (query.mac) return MacAddress::from_bytes(*query.mac);
  if (!query.device_id) return std::nullopt;
  const std::string_view text = as_text(*query.device_id);
  constexpr std::size_t base64_size = 8;
  if (text.size() != base64_size) return MacAddress::parse(text);
  const std::optional<Bytes> bytes = from_base64(text);
  return bytes ? MacAddress::from_bytes(*bytes) : std::nullopt;
}

Reason unsupported(std::string what) {
  return {.why = Why::not_supported, .detail = std::move(what)};
}

}  // namespace

void QueryScreen::set_devices(DeviceSettings devices) {
  devices_ = std::move(devices);
  if (devices_.on_sighting) return;
  reported_ = {};
  last_sighting_ = {};
}

bool QueryScreen::is_allowed(const IpAddress& client) const {
  return is_among(client, settings_.allow);
}

// The limit comes last, when a trusted router has named the real client.
QueryScreen::Decision QueryScreen::read(ByteView message, ClientRequest& request) {
  const Decision decision = examine(message, request);
  if (!settings_.rate_limiter || decision == Decision::ignore || is_within_rate_limit(request)) {
    return decision;
  }
  const Reason reason{.why = Why::rate_limited, .detail = request.client.to_string()};
  log_line(LogLevel::warning, "limited a query: {}. {}", describe(reason), advice_for(reason));
  decide(Rcode::refused, reason);
  return Decision::over_rate_limit;
}

bool QueryScreen::is_within_rate_limit(const ClientRequest& request) {
  const IpAddress& address = request.sender.endpoint.address;
  // A neighbour's flood must not fail a balancer's health checks.
  if (request.sender.is_load_balancer && request.client == address) return true;
  RateLimiter::Sender sender = RateLimiter::Sender::unproven;
  if (!is_allowed(address)) {
    sender = RateLimiter::Sender::not_allowed;
  } else if (request.sender.transport != ClientTransport::udp ||
             (request.envelope.cookie &&
              cookies_.is_valid(*query_.cookie, address, request.wall))) {
    sender = RateLimiter::Sender::proven;
  }
  return settings_.rate_limiter->admit(request.client, request.arrival, sender);
}

QueryScreen::Decision QueryScreen::examine(ByteView message, ClientRequest& request) {
  query_ = {};
  const QueryForm form = query_.parse(message);
  if (form == QueryForm::ignored) return Decision::ignore;
  fill_envelope(request);
  request.client = request.sender.endpoint.address;
  if (!is_allowed(request.client)) return refuse_client(request);
  if (query_.cookie && settings_.cookies) {
    request.envelope.cookie = cookies_.issue(*query_.cookie, request.client, request.wall);
  }
  if (query_.edns_version != 0) return decide(Rcode::bad_version);  // RFC 6891 §6.1.3
  if (query_.header.opcode != Opcode::query) {
    return decide(Rcode::not_implemented,
                  unsupported(fmt::format("opcode {}", static_cast<int>(query_.header.opcode))));
  }
  if (form == QueryForm::malformed) {
    const bool has_no_question = load_u16(&message[4]) == 0;
    return has_no_question && request.envelope.cookie ? answer_for_cookie(request)
                                                      : decide(Rcode::format_error);
  }
  find_view(request);
  for (const Name& name : settings_.failing_names) {
    if (name == request.name()) return decide(Rcode::server_failure, Reason{.why = Why::draining});
  }
  return check_question();
}

void QueryScreen::fill_envelope(ClientRequest& request) const {
  Envelope& envelope = request.envelope;
  if (!query_.question.empty()) {
    const NameView name = query_.name();
    request.question = {name, query_.type, query_.rr_class};
    request.name_hash = hash_bytes(name.wire());
    envelope.name_as_sent = query_.question.first(name.wire().size());
  }
  const ClientTransport transport = request.sender.transport;
  envelope.header = query_.header;
  envelope.has_edns = query_.has_edns;
  envelope.dnssec_ok = query_.dnssec_ok;
  if (transport == ClientTransport::udp) {
    envelope.size_limit = std::min<std::size_t>(query_.udp_size, edns_udp_size);
    return;
  }
  envelope.size_limit = max_message_size;
  // OpenSSL does not pad QUIC packets, so every reply has to be: RFC 9250 §5.4.
  envelope.is_padded =
      transport == ClientTransport::quic || (query_.padding && transport != ClientTransport::tcp);
  // HTTP manages its own connections: RFC 8484 §10.
  if (query_.tcp_keepalive && transport != ClientTransport::https) {
    envelope.keepalive =
        transport == ClientTransport::tcp ? settings_.idle_time : settings_.encrypted_idle_time;
  }
}

QueryScreen::Decision QueryScreen::refuse_client(ClientRequest& request) {
  const Reason reason{.why = Why::client_not_allowed, .detail = request.client.to_string()};
  log_line(LogLevel::warning, "refused a query: {}. {}", describe(reason), advice_for(reason));
  request.envelope.offers_recursion = false;
  return decide(Rcode::refused, reason);
}

// RFC 7873 §5.4
QueryScreen::Decision QueryScreen::answer_for_cookie(const ClientRequest& request) {
  const bool is_sound = query_.cookie->size() == client_cookie_size ||
                        cookies_.is_valid(*query_.cookie, request.client, request.wall);
  return decide(is_sound ? Rcode::no_error : Rcode::bad_cookie);
}

QueryScreen::Decision QueryScreen::check_question() {
  if (query_.has_tsig) return decide(Rcode::not_implemented, unsupported("TSIG"));
  if (query_.rr_class != RrClass::in) {
    const std::string number = std::to_string(static_cast<int>(query_.rr_class));
    return decide(Rcode::refused,
                  unsupported("class " + (query_.rr_class == RrClass::chaos ? "CH" : number)));
  }
  const bool is_data_type = !is_meta_type(query_.type) && query_.type != RrType::nxname;
  if (is_data_type || query_.type == RrType::any) return Decision::resolve;
  if (query_.type == RrType::axfr || query_.type == RrType::ixfr) {
    return decide(Rcode::not_implemented, unsupported("zone transfers"));
  }
  // RFC 9824 §3.5 asks for FORMERR.
  return decide(query_.type == RrType::nxname ? Rcode::format_error : Rcode::not_implemented,
                unsupported("queries for " + to_string(query_.type)));
}

void QueryScreen::find_view(ClientRequest& request) {
  const bool has_router_options = query_.client_subnet || query_.mac || query_.device_id;
  const ClientSighting sighting =
      has_router_options && is_among(request.client, settings_.trusted_routers)
          ? read_router_options(request)
          : ClientSighting{request.client};
  if (devices_.on_sighting) report(sighting, request.arrival);
  request.view = view_of(request.client, sighting);
  if (!settings_.dns64.empty()) request.dns64 = dns64_number_for(settings_.dns64, request.client);
}

ClientView QueryScreen::view_of(const IpAddress& client,
                                const std::optional<MacAddress>& mac) const {
  return view_of(client, ClientSighting{client, mac});
}

ClientView QueryScreen::view_of(const IpAddress& client, const ClientSighting& sighting) const {
  const ClientView view = devices_.directory && settings_.policy->uses_devices()
                              ? view_of_device(client, sighting)
                              : settings_.policy->view_of(client);
  return pause_.for_all || is_among(client, pause_.clients) ? with_lists_paused(view) : view;
}

// The sighting has an address only if that is one device's, and not a subnet's or the router's.
ClientSighting QueryScreen::read_router_options(ClientRequest& request) const {
  request.mac = mac_from_options(query_);
  const std::optional<IpAddress> address =
      query_.client_subnet ? subnet_address(*query_.client_subnet) : std::nullopt;
  if (address) request.client = *address;
  const bool is_whole = address && (*query_.client_subnet)[2] >= address->bytes().size() * 8;
  if (is_whole || (!address && !request.mac)) return {request.client, request.mac};
  return {std::nullopt, request.mac};
}

ClientView QueryScreen::view_of_device(const IpAddress& client,
                                       const ClientSighting& sighting) const {
  const Policy& policy = *settings_.policy;
  const DeviceDirectory& directory = *devices_.directory;
  if (const KnownDevice* device = directory.find(client, sighting.mac))
    return policy.view_of(client, device->labels);
  if (!sighting.mac) return policy.view_of(client);
  // This is the first query with that MAC address, which the directory has yet to learn.
  std::vector<std::string> labels = {sighting.mac->to_string()};
  const KnownDevice* at_address = sighting.address ? directory.find(*sighting.address) : nullptr;
  if (at_address != nullptr && !at_address->mac)
    labels.insert(labels.end(), at_address->labels.begin(), at_address->labels.end());
  return policy.view_of(client, labels);
}

void QueryScreen::report(const ClientSighting& sighting, Instant now) {
  if (now >= reporting_period_end_) {
    reporting_period_end_ = now + sighting_period;
    reported_.clear();
    last_sighting_ = {};
  }
  if (sighting == last_sighting_ || (!sighting.address && !sighting.mac)) return;
  last_sighting_ = sighting;
  const std::uint64_t hash = hash_bytes(sighting.address ? sighting.address->bytes() : ByteView(),
                                        sighting.mac ? hash_bytes(sighting.mac->bytes) : 0);
  if (reported_.size() < max_sightings_per_period && reported_.insert(hash).second)
    devices_.on_sighting(sighting);
}

QueryScreen::Decision QueryScreen::decide(Rcode rcode, std::optional<Reason> reason) {
  answer_ = {.rcode = rcode, .security = Security::unchecked};
  if (reason) answer_.reasons.push_back(std::move(*reason));
  return Decision::reply_at_once;
}

}  // namespace anamed
