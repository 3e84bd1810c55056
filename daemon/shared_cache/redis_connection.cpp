#include "daemon/shared_cache/redis_connection.h"

#include <fmt/core.h>
#include <netinet/tcp.h>
#include <sys/un.h>

#include <cerrno>

#include "base/text.h"
#include "cache/format.h"
#include "daemon/shared_cache/hiredis_library.h"
#include "net/socket_address.h"

namespace anamed {
namespace {

constexpr Duration redis_silence_limit = 3s;
constexpr std::size_t max_redis_reply_size = 8 << 20;
// Room for the largest record with its position. A longer value would cost a copy and a MAC at
// every look-up, and hiredis searches an unfinished line from its start after each read.
constexpr std::size_t max_redis_item_size = 2 * max_cache_value_size;
constexpr std::size_t max_unanswered_commands = 16'384;
constexpr std::size_t max_unsent_command_bytes = 1 << 20;
constexpr int max_redis_reads_per_turn = 64;
constexpr std::size_t max_redis_error_size = 200;

// hiredis would allocate for any length that a list claims. Its type differs between versions.
decltype(redisReplyObjectFunctions::createArray) unbounded_create_list = nullptr;

template <typename Count>
void* create_bounded_list(const redisReadTask* task, Count count) {
  const bool is_expected =
      task->parent == nullptr && static_cast<std::uint64_t>(count) <= max_redis_reply_items;
  return is_expected ? unbounded_create_list(task, count) : nullptr;
}

std::shared_ptr<redisReader> new_bounded_reader(const HiredisLibrary& hiredis) {
  redisReader* reader = hiredis.create_reader();
  if (reader == nullptr) return nullptr;
  static redisReplyObjectFunctions bounded = [](redisReplyObjectFunctions functions) {
    unbounded_create_list = functions.createArray;
    functions.createArray = create_bounded_list;
    return functions;
  }(*reader->fn);
  reader->fn = &bounded;
  return {reader, hiredis.free_reader};
}

RedisReply view_of_reply(const redisReply& reply) {
  RedisReply view{.is_nil = reply.type == REDIS_REPLY_NIL};
  if (reply.type == REDIS_REPLY_ERROR)
    view.error = printable({reply.str, std::min(reply.len, max_redis_error_size)});
  if (reply.type == REDIS_REPLY_INTEGER) view.number = reply.integer;
  if (reply.type != REDIS_REPLY_ARRAY) return view;
  view.items.reserve(reply.elements);
  for (const redisReply* item : std::span(reply.element, reply.elements)) {
    view.items.push_back(item->type == REDIS_REPLY_STRING ? std::string_view(item->str, item->len)
                                                          : std::string_view());
  }
  return view;
}

// Only errors that are known not to repeat the password are shown.
std::string describe_login_error(const std::string& error) {
  for (const char* start : {"DENIED ", "ERR max number of clients", "ERR AUTH <password> called"}) {
    if (error.starts_with(start)) return "it says: " + error;
  }
  return "it refuses the user or the password";
}

Result<Descriptor> connect_to_redis(const RedisUrl& url, const IpAddress& address) {
  const bool is_local = !url.socket_path.empty();
  Descriptor socket =
      is_local ? Descriptor(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0))
               : open_socket(address, SOCK_STREAM);
  if (!socket) return Error{describe_errno(errno)};
  int result = 0;
  if (is_local) {
    sockaddr_un path{.sun_family = AF_UNIX, .sun_path = {}};
    url.socket_path.copy(path.sun_path, sizeof path.sun_path - 1);
    result = ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&path), sizeof path);
  } else {
    set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    const SocketAddress server = SocketAddress::of({address, url.port});
    result = ::connect(socket.get(), &server.any, server.size());
  }
  if (result != 0 && errno != EINPROGRESS) return Error{describe_errno(errno)};
  return socket;
}

}  // namespace

// The settings exist only if the library has been loaded.
RedisConnection::RedisConnection(EventLoop& loop, const SharedCacheSettings& settings, Hooks hooks)
    : settings_(settings),
      hiredis_(**HiredisLibrary::load()),
      loop_(loop),
      hooks_(std::move(hooks)),
      work_soon_(loop, [this] { work(); }),
      silence_(loop, [this] { on_silence(); }) {}

RedisConnection::~RedisConnection() = default;

void RedisConnection::open(const IpAddress& address) {
  close();
  if (const Status connected = connect(address); !connected) failure_ = connected.error().message;
  log_in();
  work_soon_.schedule();
}

Status RedisConnection::connect(const IpAddress& address) {
  const RedisUrl& url = settings_.url;
  std::unique_ptr<TlsSession> tls;
  if (url.uses_tls) {
    tls =
        TlsSession::connect(*settings_.trust, IpAddress::parse(url.host) ? "" : url.host, address);
    if (!tls) return Error{take_tls_error()};
  }
  reader_ = new_bounded_reader(hiredis_);
  if (!reader_) return Error{describe_errno(ENOMEM)};
  Result<Descriptor> socket = connect_to_redis(url, address);
  if (!socket) return socket.error();
  stream_ = std::make_unique<Stream>(loop_, std::move(*socket), std::move(tls), [this] { work(); });
  return {};
}

void RedisConnection::log_in() {
  const RedisUrl& url = settings_.url;
  const auto check_login = [this](const RedisReply& reply) {
    if (reply.error) fail(describe_login_error(*reply.error));
  };
  if (!url.user.empty()) {
    send({"AUTH", url.user, url.password}, check_login);
  } else if (!url.password.empty()) {
    send({"AUTH", url.password}, check_login);
  }
  if (url.database == 0) return;
  send({"SELECT", std::to_string(url.database)}, [this](const RedisReply& reply) {
    if (reply.error) fail("it says: " + *reply.error);
  });
}

void RedisConnection::close() {
  stream_.reset();
  reader_.reset();
  waiting_.clear();
  failure_.clear();
  bytes_since_reply_ = 0;
  silence_.stop();
}

void RedisConnection::send(const Command& command, OnReply on_reply) {
  if (!stream_) return;
  std::vector<const char*> words;
  std::vector<std::size_t> sizes;
  words.reserve(command.size());
  sizes.reserve(command.size());
  for (const std::string_view word : command) {
    words.push_back(word.empty() ? "" : word.data());
    sizes.push_back(word.size());
  }
  char* text = nullptr;
  const auto size =
      hiredis_.format_command(&text, static_cast<int>(words.size()), words.data(), sizes.data());
  work_soon_.schedule();
  if (size < 0) {
    failure_ = describe_errno(ENOMEM);
    return;
  }
  stream_->write(as_bytes({text, static_cast<std::size_t>(size)}));
  hiredis_.free_command(text);
  if (waiting_.empty()) silence_.start(redis_silence_limit);
  waiting_.push_back(std::move(on_reply));
}

bool RedisConnection::is_backed_up() const {
  return waiting_.size() >= max_unanswered_commands ||
         (stream_ && stream_->unsent() >= max_unsent_command_bytes);
}

void RedisConnection::read_now() {
  if (stream_) stream_->assume_readable();
  work();
}

void RedisConnection::work() {
  if (!failure_.empty()) return fail(std::string(failure_));
  if (!stream_) return;
  for (int reads = 0; reads < max_redis_reads_per_turn && stream_->receive(); ++reads) {
    if (!take_input()) return;
    stream_->assume_readable();
  }
  stream_->flush();
  if (stream_->failure()) return fail(std::string(stream_->failure()->text));
  if (stream_->has_ended()) return fail("it has closed the connection");
  stream_->wait(true);
  if (hooks_.after_sending) hooks_.after_sending();
}

// False if the connection has been closed meanwhile.
bool RedisConnection::take_input() {
  const std::shared_ptr<redisReader> reader = reader_;
  const std::string_view input = as_text(stream_->input());
  bytes_since_reply_ += input.size();
  const bool is_fed = bytes_since_reply_ <= max_redis_reply_size &&
                      hiredis_.feed(reader.get(), input.data(), input.size()) == REDIS_OK;
  stream_->consume(input.size());
  void* parsed = nullptr;
  while (is_fed && hiredis_.get_reply(reader.get(), &parsed) == REDIS_OK) {
    if (parsed == nullptr) {
      if (reader->len - reader->pos > max_redis_item_size) break;
      return true;
    }
    const std::unique_ptr<void, decltype(hiredis_.free_reply)> owned(parsed, hiredis_.free_reply);
    bytes_since_reply_ = 0;
    deliver(view_of_reply(*static_cast<const redisReply*>(parsed)));
    if (reader != reader_) return false;
  }
  fail("its reply is malformed or too large");
  return false;
}

void RedisConnection::deliver(const RedisReply& reply) {
  if (hooks_.on_message && reply.items.size() == 3 && reply.items.front() == "message")
    return hooks_.on_message(reply);
  if (waiting_.empty())
    return fail(reply.error ? "it says: " + *reply.error : "it replies to no command");
  const OnReply on_reply = std::move(waiting_.front());
  waiting_.pop_front();
  waiting_.empty() ? silence_.stop() : silence_.start(redis_silence_limit);
  if (on_reply) on_reply(reply);
}

void RedisConnection::on_silence() {
  read_now();  // It may be this thread that has been held up.
  if (!waiting_.empty() && !silence_.is_running()) fail("it does not reply");
}

void RedisConnection::fail(const std::string& cause) {
  close();
  hooks_.on_failure(cause);
}

}  // namespace anamed
