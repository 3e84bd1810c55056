// The query log's cuts are in query_log_test.cpp, and the cache's in tests/unit/cache.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "base/files.h"
#include "daemon/setup/aname_file.h"
#include "daemon/setup/negative_anchors.h"
#include "daemon/setup/root_key_file.h"
#include "daemon/shared_cache/flush_file.h"
#include "daemon/sources/list_source.h"
#include "daemon/stored/stored_file.h"
#include "tests/support/power_cut/simulated_disk.h"
#include "tests/support/scratch/outcomes.h"
#include "tests/support/scratch/scratch_folder.h"

namespace anamed {
namespace {

struct StateFile {
  std::string folder;
  std::function<void(unsigned version)> save;
  std::function<std::string()> load;  // As a starting daemon does. Gives all that it found.
  std::function<void()> before_each_cut = [] {};
};

// What is found after a cut is what was last saved, or what was being saved.
void check_through_power_cuts(const StateFile& file) {
  unsigned version = 0;
  for (unsigned seed = 0; seed < power_cut_count(); ++seed) {
    CAPTURE(seed);
    file.before_each_cut();
    std::vector<std::string> states{file.load()};
    std::size_t begun = 0;
    std::size_t oldest = 0;
    std::size_t newest = 0;
    {
      SimulatedDisk disk(file.folder, seed, [&] {
        oldest = states.size() - 1;
        newest = begun;
      });
      while (++begun <= 2) {
        file.save(++version);
        states.push_back(file.load());
        REQUIRE(states[begun] != states[begun - 1]);
        disk.pass_moment();
      }
      disk.restore_power();
    }
    remove_unfinished_files(file.folder);
    const std::string found = file.load();
    REQUIRE((found == states[oldest] || found == states[newest]));
  }
}

// Long enough that a file of them spans from one sector to two pages.
std::vector<std::string> names_of_version(unsigned version) {
  std::vector<std::string> names;
  for (unsigned number = 0; number <= version % 30; ++number) {
    names.push_back(fmt::format("{0:x<60}.{0:y<60}.v{1}.example", number, version));
  }
  return names;
}

std::string list_of_version(unsigned version) {
  std::string text;
  for (const std::string& name : names_of_version(version)) text += name + '\n';
  return text;
}

}  // namespace

TEST_CASE("the root's keys outlast 500 power cuts") {
  const ScratchFolder scratch;
  const std::string state = scratch.path("");
  const auto save = [&](unsigned version) {
    TrackedKeys keys{.anchors_digest = version};
    for (unsigned number = 0; number <= version % 8; ++number) {
      Bytes dnskey{1, 1, 3, 8};
      dnskey.resize(520, static_cast<std::uint8_t>(version + number));
      keys.keys.push_back({.dnskey = dnskey, .state = KeyState::valid});
    }
    REQUIRE(save_root_keys(state, keys));
  };
  check_through_power_cuts(
      {state, save, [&] { return value_of(load_root_keys(state)).to_text(); }});
}

TEST_CASE("the negative trust anchors outlast 500 power cuts") {
  const ScratchFolder scratch;
  const std::string state = scratch.path("");
  const auto save = [&](unsigned version) {
    NegativeAnchors anchors;
    for (const std::string& name : names_of_version(version)) anchors.ends[*Name::parse(name)] = {};
    REQUIRE(anchors.save(state));
  };
  const auto load = [&] {
    const NegativeAnchors anchors = value_of(NegativeAnchors::load(state));
    std::string found;
    for (const auto& [name, end] : anchors.ends) found += name.to_string();
    return found;
  };
  check_through_power_cuts({state, save, load});
}

TEST_CASE("the known ANAMEs outlast 500 power cuts") {
  const ScratchFolder scratch;
  const std::string state = scratch.path("");
  const auto save = [&](unsigned version) {
    KnownAnames anames;
    const AnameFile saved_at_the_end(state, anames);
    for (const std::string& name : names_of_version(version))
      anames.note({.zone = *Name::parse(name)});
  };
  const auto load = [&] {
    KnownAnames anames;
    REQUIRE(AnameFile::load(state, anames));
    std::string found;
    for (const KnownAname& known : anames.list()) found += known.zone.to_string();
    return found;
  };
  check_through_power_cuts({state, save, load});
}

TEST_CASE("the flushes of a pool outlast 500 power cuts") {
  const ScratchFolder scratch;
  const std::string state = scratch.path("");
  const auto save = [&](unsigned version) {
    SavedFlushes flushes;
    for (const std::string& name : names_of_version(version))
      flushes.known.push_back({*Name::parse(name)});
    REQUIRE(flushes.save(state));
  };
  const auto load = [&] {
    const SavedFlushes flushes = value_of(SavedFlushes::load(state));
    std::string found;
    for (const Flush& flush : flushes.known) found += flush.name.to_string();
    return found;
  };
  check_through_power_cuts({state, save, load});
}

TEST_CASE("the stored settings outlast 500 power cuts, also while they replace the chosen names") {
  const ScratchFolder scratch;
  const std::string state = scratch.path("");
  const auto save = [&](unsigned version) {
    StoredSettings settings;
    for (const std::string& name : names_of_version(version)) settings.rules.push_back({name});
    REQUIRE(write_stored_settings(state, settings));
  };
  const auto load = [&] {
    const StoredSettings settings = value_of(read_stored_settings(state));
    std::string found;
    for (const StoredRule& rule : settings.rules) found += rule.text;
    REQUIRE(found != "");
    return found;
  };
  const auto go_back_to_chosen_names = [&] {
    std::remove(stored_settings_path(state).c_str());
    scratch.write("chosen-names", "anamed chosen names, version 1\nblock ads.example\n");
  };
  check_through_power_cuts({state, save, load, go_back_to_chosen_names});
}

TEST_CASE("a downloaded list outlasts 500 power cuts") {
  const ScratchFolder scratch;
  const std::string state = scratch.path("");
  REQUIRE(make_folders(saved_lists_folder(state)));
  ListSource list({.source = "https://lists.example/ads"}, state);
  const auto save = [&](unsigned version) {
    REQUIRE(list.take_download(scratch.write("lists/download", list_of_version(version))));
  };
  const auto load = [&] {
    REQUIRE(list.read());
    return value_of(read_file(list.saved_path, list.settings.max_size));
  };
  save(0);
  check_through_power_cuts({saved_lists_folder(state), save, load});
}

TEST_CASE("the last good copy of a user's list outlasts 500 power cuts") {
  const ScratchFolder scratch;
  const std::string state = scratch.path("");
  ListSource list({.source = scratch.path("ads.txt")}, state);
  const auto save = [&](unsigned version) {
    scratch.write("ads.txt", list_of_version(version));
    REQUIRE(list.read());
    list.save_copy();
  };
  const auto load = [&] {
    scratch.write("ads.txt", "<html>\n");
    ListSource restarted(list.settings, state);
    REQUIRE(restarted.read());
    REQUIRE(restarted.has_rules());
    return value_of(read_file(list.saved_path, list.settings.max_size));
  };
  save(0);
  check_through_power_cuts({saved_lists_folder(state), save, load});
}

}  // namespace anamed
