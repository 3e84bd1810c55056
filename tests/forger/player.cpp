#include "tests/forger/player.h"

#include <fmt/core.h>

#include <algorithm>
#include <list>

#include "dns/rdata.h"
#include "responder/responder.h"
#include "tests/forger/forger.h"
#include "tests/forger/judge.h"
#include "tests/forger/seeded_randomness.h"

namespace anamed::test {
namespace {

std::string summary_of(const Message& message) {
  std::string text = to_string(message.header.rcode) + (message.header.authentic_data ? " AD" : "");
  for (const auto& [title, section] : {std::pair{"an", &message.answer},
                                       {"ns", &message.authority},
                                       {"ar", &message.additional}}) {
    for (const RrSet& rrset : *section) {
      text += fmt::format("\n        {} {} {} {}", title, rrset.owner.to_string(),
                          rrset.ttl.count(), to_string(rrset.type));
      for (const ByteView rdata : rrset.rdatas)
        text += " " + rdata_to_string(rrset.type, rdata).substr(0, 50);
      for (const ByteView rdata : rrset.signatures) {
        const Rrsig signature = *Rrsig::parse(rdata);
        text +=
            fmt::format(" (signed by {} with {} labels, from {:+} to {:+} s)",
                        signature.signer.to_string(), signature.labels,
                        static_cast<std::int32_t>(signature.inception - to_serial(start_time)),
                        static_cast<std::int32_t>(signature.expiration - to_serial(start_time)));
      }
    }
  }
  for (const EdnsOption& option : message.edns.value_or(Edns{}).options) {
    if (option.code != OptionCode::extended_error) continue;
    text += fmt::format("\n        EDE {}: {}", load_u16(option.data.data()),
                        as_text(option.data).substr(2));
  }
  return text;
}

class Player {
 public:
  Player(const Sequence& sequence, bool with_transcript)
      : sequence_(sequence), with_transcript_(with_transcript) {
    for (Server* server : hierarchy_.servers()) {
      server->rewrite = [this, server](const Query& query, Message& reply) {
        intercept(*server, query, reply);
      };
      server->rewrite_wire = [this](const Query&, const Bytes& wire) {
        return std::exchange(drops_reply_, false) ? std::vector<Bytes>{} : std::vector<Bytes>{wire};
      };
    }
    start_responder();
    if (with_transcript) result_.transcript = hierarchy_.describe();
  }

  Playthrough run() {
    for (const Action& action : sequence_.actions) {
      if (result_.fault.empty()) perform(action);
    }
    finish_questions();
    note([] { return std::string("the forger stops"); });
    for (Server* server : hierarchy_.servers()) server->delay = {};
    judge_.note_slow_servers(false);
    // Clients go on asking, which must not prolong a failure.
    for (const Ttl pause : {14s, 14s, 14s, 14s}) {
      wait(pause);
      if (last_failed_) ask({.question = *last_failed_});
    }
    wait(15s);
    if (last_failed_) ask({.question = *last_failed_});
    ask_again(false);
    wait(61s);
    ask_again(true);
    wait(longest_ttl + longest_step_back);
    ask_again(false);
    return std::move(result_);
  }

 private:
  struct ClientQuery final : IncomingQuery {
    struct Late final : LateReply {
      Late(Player& owner, const Action& action) : player(owner), asked(action) {}
      void send(ByteView reply) override { player.receive(asked, reply); }
      Player& player;
      Action asked;
    };

    ClientQuery(Player& owner, const Action& action) : player(owner), asked(action) {}
    std::unique_ptr<LateReply> defer() override { return std::make_unique<Late>(player, asked); }
    Player& player;
    const Action& asked;
  };

  Forger make_forger() {
    if (sequence_.power == Power::zone_owner) {
      const ModelZone& own = hierarchy_.zones.back();
      return {hierarchy_, &own, own.served->keys()};
    }
    if (sequence_.power != Power::zsk_holder) return {hierarchy_, nullptr, {}};
    const ModelZone& victim = hierarchy_.zones[sequence_.target_zone];
    return {hierarchy_, &victim, {victim.served->keys().at(1)}};
  }

  void start_responder() {
    responder_.emplace(world_.resolver(), world_.clock, world_.cache(), settings_);
  }

  void note(const auto& make_text) {
    if (!with_transcript_ || !result_.fault.empty()) return;
    result_.transcript +=
        fmt::format("{:+6} {}\n", (hierarchy_.wall() - start_time).count(), make_text());
  }

  void perform(const Action& action) {
    if (action.kind == Action::Kind::ask) {
      for (int time = 1; time < action.times; ++time) {
        ask(action);
        finish_questions();
        wait(action.time);
      }
      return ask(action);
    }
    finish_questions();
    ModelZone& zone = hierarchy_.zones[action.zone];
    const auto tell = [&](std::string_view what) {
      note([&] { return fmt::format("{} {}", zone.apex().to_string(), what); });
    };
    switch (action.kind) {
      case Action::Kind::wait:
        return wait(action.time);
      case Action::Kind::wait_for_expiry:
        return wait(std::as_const(*zone.served).signing().validity.expiration - action.time -
                    hierarchy_.wall());
      case Action::Kind::step_clock:
        if (action.time > 0s) wait(2s);  // Or a reply on its way would come with old signatures.
        latest_time_ = std::max(latest_time_, hierarchy_.wall());
        note([&] { return fmt::format("the clock steps by {} s", action.time.count()); });
        world_.clock.set_wall(
            std::max(hierarchy_.wall() + action.time, latest_time_ - longest_step_back));
        return hierarchy_.renew_signatures();
      case Action::Kind::slow_servers:
        tell(fmt::format("replies after {} s", action.time.count()));
        return slow_down(zone, action.time);
      case Action::Kind::change_data:
        tell("changes its data");
        return hierarchy_.change_data(zone);
      case Action::Kind::change_keys:
        change_keys(zone, action.seed % 2 == 0);
        return tell("changes its keys");
      case Action::Kind::reload:
        return reload(Dice(action.seed));
      default:
        note([] { return std::string("restart"); });
        responder_.reset();
        world_.restart();
        return start_responder();
    }
  }

  void slow_down(const ModelZone& zone, Duration delay) {
    for (Server* server : hierarchy_.servers()) server->delay = {};
    for (Server* server : zone.served->servers) server->delay = delay;
    if (hierarchy_.forwarder != nullptr) hierarchy_.forwarder->delay = delay;
    judge_.note_slow_servers(delay > 0s);
  }

  void change_keys(ModelZone& zone, bool is_key_signing_key) {
    wait(std::max(zone.next_key_change,
                  zone.parent != nullptr ? zone.parent->next_key_change : UnixTime{}) -
         hierarchy_.wall());
    hierarchy_.change_keys(zone, is_key_signing_key);
    const std::vector<SigningKey>& keys = zone.served->keys();
    const auto is_first_zsk = [&](const SigningKey& key) {
      return same_bytes(key.dnskey(), *std::next(zone.all_keys.begin()));
    };
    if (&zone == &hierarchy_.zones[sequence_.target_zone] &&
        std::ranges::none_of(keys, is_first_zsk)) {
      judge_.note_stolen_key_retired(zone);
    }
  }

  void reload(Dice dice) {
    ResolverSettings& settings = world_.settings();
    settings.qname_minimisation = !dice.one_in(3);
    settings.aggressive_nsec = !dice.one_in(3);
    settings.serve_stale = !dice.one_in(3);
    note([&] {
      return fmt::format("reload: minimisation {}, aggressive NSEC {}, stale {}",
                         settings.qname_minimisation, settings.aggressive_nsec,
                         settings.serve_stale);
    });
    world_.resolver();
    responder_->reconfigure(settings_);
  }

  // What is under way ends first, as the zones are signed for the time at which a wait ends.
  void wait(Ttl time) {
    if (time <= 0s) return;
    const Ttl first_part = std::min<Ttl>(time, 15s);
    for (const Ttl part : {first_part, time - first_part}) {
      world_.advance(part);
      hierarchy_.renew_signatures();
      world_.resolver().run_maintenance();
    }
  }

  void ask(const Action& action) {
    hierarchy_.renew_signatures();
    note([&] {
      return fmt::format("ask {}{}{}", to_text(action.question), action.dnssec_ok ? " +DO" : "",
                         action.checking_disabled ? " +CD" : "");
    });
    forgeries_.insert(forgeries_.end(), action.forgeries.begin(), action.forgeries.end());
    if (std::ranges::count(asked_, action.question) == 0) asked_.push_back(action.question);
    const Bytes wire = Message{.header = {.recursion_desired = true,
                                          .authentic_data = true,
                                          .checking_disabled = action.checking_disabled},
                               .question = action.question,
                               .edns = Edns{.dnssec_ok = action.dnssec_ok}}
                           .to_wire();
    ClientQuery query(*this, action);
    query.message = wire;
    query.client = {*Endpoint::parse("192.168.1.7:4000", 0), ClientTransport::tcp};
    query.reply = reply_buffer_;
    open_.push_back(action.question);
    if (const std::size_t size = responder_->handle(query))
      receive(action, query.reply.first(size));
    if (!action.overlaps_next) finish_questions();
  }

  void finish_questions() {
    const Instant limit = world_.clock.now() + 11s;
    while (!open_.empty()) {
      world_.session().release();
      if (world_.clock.fire_next(limit)) continue;
      if (result_.fault.empty()) result_.fault = "no reply: " + to_text(open_.front());
      break;
    }
    forgeries_.clear();
  }

  void ask_again(bool checking_disabled) {
    for (const Question& question : std::vector(
             asked_.begin(), asked_.begin() + std::min<std::ptrdiff_t>(std::ssize(asked_), 12))) {
      if (!result_.fault.empty()) return;
      ask({.question = question, .dnssec_ok = true, .checking_disabled = checking_disabled});
    }
  }

  void receive(const Action& asked, ByteView reply) {
    open_.erase(std::ranges::find(open_, asked.question));
    note([&] {
      return "  reply to " + to_text(asked.question) + ": " + summary_of(*Message::parse(reply));
    });
    ++result_.replies;
    if (static_cast<Rcode>(reply[3] & 15) == Rcode::server_failure) {
      ++result_.failures;
      last_failed_ = asked.question;
    }
    if (result_.fault.empty()) result_.fault = judge_.judge(asked, reply);
  }

  bool fits(const Forgery& forgery, const Message& reply) const {
    const Question& question = *reply.question;
    switch (forgery.target) {
      case Forgery::Target::own_question:
        return std::ranges::count(open_, question) > 0 &&
               (reply.header.authoritative || reply.header.recursion_available);
      case Forgery::Target::ds:
        return question.type == RrType::ds;
      case Forgery::Target::dnskey:
        return question.type == RrType::dnskey;
      case Forgery::Target::referral:
        return !reply.header.authoritative;
      default:
        return true;
    }
  }

  bool may_forge(const Server& server, const Query& query) {
    if (sequence_.power == Power::single_race) return result_.forgeries == 0 && query.is_udp();
    if (sequence_.power != Power::zone_owner) return true;
    const ModelZone& own = hierarchy_.zones.back();
    return &hierarchy_.zone_of(query.question()) == &own &&
           (&server == hierarchy_.forwarder ||
            std::ranges::count(own.served->servers, &server) > 0);
  }

  void intercept(const Server& server, const Query& query, Message& reply) {
    ModelZone& zone = hierarchy_.zone_of(query.question());
    if (query.question().type == RrType::rrsig &&
        std::ranges::count(server.zones, zone.served) > 0) {
      Message honest = honest_reply(*zone.served, query.question());
      reply.header.rcode = honest.header.rcode;
      reply.answer = std::move(honest.answer);
      reply.authority = std::move(honest.authority);
    }
    const auto forgery =
        std::ranges::find_if(forgeries_, [&](const Forgery& each) { return fits(each, reply); });
    if (forgery == forgeries_.end() || !may_forge(server, query)) return;
    const Message honest = reply;
    drops_reply_ = forgery->only_drops || !forger_.forge(reply, zone, forgery->seed);
    if (sequence_.power == Power::zone_owner && &server == hierarchy_.forwarder) {
      // The forwarder is honest, and believes the owner only about its own zone.
      for (const auto section : {&Message::answer, &Message::authority}) {
        std::erase_if(reply.*section,
                      [&](const RrSet& rrset) { return !rrset.owner.is_within(zone.apex()); });
      }
    }
    if (!forgery->repeats) forgeries_.erase(forgery);
    ++result_.forgeries;
    judge_.note_forgery(honest, drops_reply_ ? nullptr : &reply, open_);
    note([&] {
      return fmt::format("  FORGED for {} at {}: {}", to_text(query.question()),
                         server.name.to_string(), drops_reply_ ? "dropped" : summary_of(reply));
    });
  }

  const Sequence& sequence_;
  bool with_transcript_;
  Playthrough result_;
  Hierarchy hierarchy_{sequence_.hierarchy_seed()};
  World& world_ = hierarchy_.world;
  Forger forger_ = make_forger();
  Judge judge_{hierarchy_, sequence_};
  ResponderSettings settings_{.allow = {*Prefix::parse("192.168.0.0/16")},
                              .policy = std::make_shared<const Policy>()};
  std::vector<Forgery> forgeries_;  // For the questions that are open.
  std::vector<Question> open_;
  std::vector<Question> asked_;
  std::optional<Question> last_failed_;
  bool drops_reply_ = false;
  UnixTime latest_time_{};
  Bytes reply_buffer_ = Bytes(max_message_size);
  std::optional<Responder> responder_;
};

std::string promise_in(const std::string& fault) { return fault.substr(0, fault.find(':')); }

}  // namespace

Playthrough play(const Sequence& sequence, bool with_transcript) {
  seed_randomness(sequence.seed);
  return Player(sequence, with_transcript).run();
}

Sequence shrink(Sequence sequence) {
  const std::string promise = promise_in(play(sequence).fault);
  const auto try_change = [&](const auto& change) {
    Sequence smaller = sequence;
    change(smaller.actions);
    const bool still_fails = promise_in(play(smaller).fault) == promise;
    if (still_fails) sequence = std::move(smaller);
    return still_fails;
  };
  for (bool has_shrunk = true; has_shrunk;) {
    has_shrunk = false;
    for (std::ptrdiff_t at = std::ssize(sequence.actions); at-- > 0;) {
      has_shrunk |= try_change([&](auto& actions) { actions.erase(actions.begin() + at); });
    }
    for (std::size_t at = 0; at < sequence.actions.size(); ++at) {
      for (std::ptrdiff_t each = std::ssize(sequence.actions[at].forgeries); each-- > 0;) {
        has_shrunk |= try_change([&](auto& actions) {
          actions[at].forgeries.erase(actions[at].forgeries.begin() + each);
        });
      }
    }
  }
  return sequence;
}

}  // namespace anamed::test
