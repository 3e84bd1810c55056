#include "daemon/setup/private_resolver.h"

#include "daemon/stored/overlay.h"
#include "resolver/known_anames.h"

namespace anamed {

PrivateResolver::PrivateResolver(std::unique_ptr<EventLoop> loop,
                                 std::shared_ptr<const ResolverSetup> setup)
    : loop_(std::move(loop)),
      setup_(std::move(setup)),
      cache_(CacheOptions{}),
      stack_(*loop_, cache_, setup_) {}

Result<std::unique_ptr<PrivateResolver>> PrivateResolver::create(const Config& from_file) {
  Config config = from_file;
  const auto sources = load_with_stored_settings(config);
  if (!sources) return sources.error();
  return create(config, *(*sources)->policy());
}

Result<std::unique_ptr<PrivateResolver>> PrivateResolver::create(const Config& config,
                                                                 const Policy& policy) {
  RuntimeFacts facts = initial_facts(config);
  for (const Error& error : find_forwarders(config, facts, std::nullopt)) {
    log_line(LogLevel::warning, "{}", error.message);
  }
  return create(make_setup(config, policy, facts), config.trust);
}

Result<std::unique_ptr<PrivateResolver>> PrivateResolver::create(
    std::shared_ptr<const ResolverSetup> setup, std::shared_ptr<const TlsTrust> trust) {
  Result<std::unique_ptr<EventLoop>> loop = EventLoop::create();
  if (!loop) return loop.error();
  // If it learned for the daemon, the daemon's cached packets would not follow.
  ResolverSetup copy = *setup;
  copy.anames = std::make_shared<KnownAnames>(*setup->anames);
  setup = std::make_shared<const ResolverSetup>(std::move(copy));
  std::unique_ptr<PrivateResolver> own(new PrivateResolver(std::move(*loop), std::move(setup)));
  own->stack_.network.set_trust(std::move(trust));
  return own;
}

}  // namespace anamed
