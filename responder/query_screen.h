#pragma once

#include <unordered_set>

#include "dns/client_query.h"
#include "responder/device_directory.h"
#include "responder/envelope.h"
#include "responder/settings.h"

namespace anamed {

// What one client asks, and how it wants the reply.
struct ClientRequest {
  NameView name() const { return question ? question->name : NameView(); }

  Client sender;
  UnixTime wall;
  Instant arrival;
  IpAddress client;  // The sender, or the client whose query a trusted router has forwarded.
  std::optional<MacAddress> mac;  // If that router gave it.
  ClientView view = ClientView::standard;
  std::uint8_t dns64 = 0;
  std::optional<ReplyQuestion> question;
  std::uint64_t name_hash = 0;
  Envelope envelope;
};

// Parses each query, finds its client's view, and makes the reply to one that is not allowed, is
// malformed or asks for something unsupported.
class QueryScreen {
 public:
  enum class Decision : std::uint8_t { ignore, reply_at_once, resolve, over_rate_limit };

  explicit QueryScreen(ResponderSettings settings) : settings_(std::move(settings)) {}
  void reconfigure(ResponderSettings settings) { settings_ = std::move(settings); }
  void set_pause(BlockingPause pause) { pause_ = std::move(pause); }
  void set_devices(DeviceSettings devices);
  void set_failing_names(std::vector<Name> names) { settings_.failing_names = std::move(names); }
  const ResponderSettings& settings() const { return settings_; }

  bool is_allowed(const IpAddress& client) const;
  ClientView view_of(const IpAddress& client, const std::optional<MacAddress>& mac) const;  // Now.

  // Fills in the request's members after `arrival`. They point into `message` and into this
  // object, so they are valid only until the next call.
  Decision read(ByteView message, ClientRequest& request);
  const Answer& answer() const { return answer_; }  // After `reply_at_once` or `over_rate_limit`.

 private:
  Decision examine(ByteView message, ClientRequest& request);
  bool is_within_rate_limit(const ClientRequest& request);
  void fill_envelope(ClientRequest& request) const;
  Decision refuse_client(ClientRequest& request);
  Decision answer_for_cookie(const ClientRequest& request);
  Decision check_question();
  void find_view(ClientRequest& request);
  ClientSighting read_router_options(ClientRequest& request) const;
  ClientView view_of(const IpAddress& client, const ClientSighting& sighting) const;
  ClientView view_of_device(const IpAddress& client, const ClientSighting& sighting) const;
  void report(const ClientSighting& sighting, Instant now);
  Decision decide(Rcode rcode, std::optional<Reason> reason = std::nullopt);

  ResponderSettings settings_;
  BlockingPause pause_;
  DeviceSettings devices_;
  std::unordered_set<std::uint64_t> reported_;  // Hashes of the sightings of this period.
  Instant reporting_period_end_ = Instant::min();
  ClientSighting last_sighting_;
  ServerCookies cookies_;
  ClientQuery query_;
  Answer answer_;
};

}  // namespace anamed
