#include "net/https_connection.h"

#include "base/log.h"
#include "net/http_session.h"

namespace anamed {
namespace {

// No HTTP/1 request starts so (RFC 9113 §3.4), which tells the two apart without ALPN.
constexpr std::string_view http2_preface_start = "PRI ";

class HttpsConnection final : public ClientConnection, private HttpSession::Owner {
 public:
  using ClientConnection::ClientConnection;
  HttpsConnection(const HttpsConnection&) = delete;

  ~HttpsConnection() override {
    if (!session_ || stream().failure()) return;
    session_->say_goodbye();
    stream().flush();
  }

  std::size_t memory() const override {
    return ClientConnection::memory() + (session_ ? session_->memory() : 0);
  }

 private:
  Progress advance() override {
    if (!session_) {
      const std::string_view opening = as_text(stream().input());
      if (opening.size() < http2_preface_start.size()) return Progress::needs_input;
      session_ = opening.starts_with(http2_preface_start) ? make_http2_session(*this, stream())
                                                          : make_http1_session(*this, stream());
    }
    return session_ ? session_->advance() : Progress::finished;
  }

  void on_request(Tag tag, HttpsRequest& request) override {
    const Result<Bytes, HttpRefusal> query = request.take_query();
    const Result<Client, HttpRefusal> sender = client_of(request);
    if (!sender) return refuse(tag, sender.error());
    if (!query) return refuse(tag, query.error());
    // Only queries whose streams were reset can have filled the allowance.
    if (is_at_deferred_limit()) return refuse(tag, {"429", "Too many queries are waiting.\n"});
    ask(*sender, *query, tag);
  }

  // A proxy that names nobody would lend its own address, and its access, to the whole Internet.
  Result<Client, HttpRefusal> client_of(const HttpsRequest& request) {
    const IpAddress& peer = client().endpoint.address;
    const bool is_proxy = context().proxies.is_http_proxy(peer);
    if (stream().has_tls() && !(is_proxy && request.is_forwarded())) return client();
    if (!is_proxy) {
      log_line(LogLevel::warning,
               "refused plain HTTP from {}; if that is your proxy, add it to "
               "server.trusted-proxies",
               peer.to_string());
      return HttpRefusal{"403", "Plain HTTP is for the proxies in server.trusted-proxies.\n"};
    }
    const std::optional<IpAddress> forwarded = request.forwarded_for(context().proxies);
    if (forwarded) return Client{{*forwarded}, ClientTransport::https};
    log_line(LogLevel::warning,
             "the proxy {} named no client; have it put the address in X-Forwarded-For",
             peer.to_string());
    return HttpRefusal{"400", "The proxy must give the client's address in X-Forwarded-For.\n"};
  }

  void on_protocol_error() override { ++context().counters.http_errors; }
  bool has_room() const override { return !is_congested(); }

  void deliver(Tag tag, ByteView reply) override {
    const std::string lifetime = fmt::format("max-age={}", freshness_lifetime(reply).count());
    session_->respond(tag, {"200", dns_media_type, "cache-control", lifetime, reply});
  }

  void abandon(Tag tag, bool was_deferred) override {
    refuse(tag, was_deferred ? HttpRefusal{"503", "The query was dropped; try again.\n"}
                             : HttpRefusal{"400", "That is not a DNS query.\n"});
  }

  void refuse(Tag tag, const HttpRefusal& refusal) {
    ++context().counters.http_errors;
    session_->respond(tag, response_for(refusal));
  }

  std::unique_ptr<HttpSession> session_;  // Made when the first request comes.
};

}  // namespace

std::shared_ptr<ClientConnection> make_https_connection(NewConnection connection) {
  return std::make_shared<HttpsConnection>(std::move(connection));
}

}  // namespace anamed
