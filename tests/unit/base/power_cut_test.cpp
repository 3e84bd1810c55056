#include <doctest/doctest.h>

#include "base/files.h"
#include "tests/support/power_cut/simulated_disk.h"
#include "tests/support/scratch/scratch_folder.h"

namespace anamed {

TEST_CASE("500 power cuts leave a replaced file whole, and never older than the last one saved") {
  const ScratchFolder folder;
  folder.write("state", "first");
  std::size_t drafts_left = 0;
  for (unsigned seed = 0; seed < power_cut_count(); ++seed) {
    CAPTURE(seed);
    std::string saved = folder.read("state");
    std::string being_saved;
    std::pair<std::string, std::string> allowed;
    SimulatedDisk disk(folder.path(""), seed, [&] { allowed = {saved, being_saved}; });
    for (unsigned turn = 1; turn <= 3; ++turn) {
      being_saved = std::to_string(seed) + std::string(seed * turn * 37 % 20'000, "abcd"[turn]);
      REQUIRE(replace_file(folder.path("state"), being_saved));
      saved = being_saved;
      disk.pass_moment();
    }
    disk.restore_power();
    const std::string found = folder.read("state");
    REQUIRE((found == allowed.first || found == allowed.second));
    drafts_left += folder.file_count() - 1;
    remove_unfinished_files(folder.path(""));
    REQUIRE(folder.file_count() == 1);
  }
  CHECK(drafts_left > 0);
}

}  // namespace anamed
