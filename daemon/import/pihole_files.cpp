#include "daemon/import/pihole_files.h"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <memory>

#include "base/files.h"
#include "base/shared_library.h"
#include "base/text.h"
#include "base/text_file.h"
#include "daemon/import/includes.h"

namespace anamed {
namespace {

// The key in PiholeFiles::contents, or nothing for a file that holds no settings.
std::string pihole_file_key(const std::filesystem::path& path) {
  constexpr std::string_view wanted =
      "pihole.toml setupVars.conf pihole-FTL.conf custom.list gravity.db adlist.json group.json "
      "client.json whitelist.exact.json whitelist.regex.json blacklist.exact.json "
      "blacklist.regex.json adlist_by_group.json client_by_group.json domainlist_by_group.json";
  const std::string name = path.filename();
  const std::string folder = path.parent_path().filename();
  if (folder == "dnsmasq.d") return name.ends_with(".conf") ? "dnsmasq.d/" + name : "";
  if (name == "hosts") return folder == "etc" ? name : "";
  // Pi-hole 6 keeps old versions of its files, and writes hosts/custom.list from pihole.toml.
  if (folder.find("backup") != folder.npos || folder == "hosts") return "";
  return std::ranges::count(split_words(wanted), name) > 0 ? name : "";
}

Status keep_pihole_file(PiholeFiles& files, const std::string& key, std::string bytes) {
  Result<std::string> text = key == "gravity.db" ? std::move(bytes) : decode_text(bytes);
  if (!text) return Error{fmt::format("cannot read {}: {}", printable(key), text.error().message)};
  files.contents.emplace(key, std::move(*text));
  return {};
}

// Nothing is unpacked to the disk, so a member's path can do no harm.
Status read_pihole_archive(const std::string& path, PiholeFiles& files) {
  decltype(&archive_read_new) create = nullptr;
  decltype(&archive_read_free) destroy = nullptr;
  decltype(&archive_read_support_filter_gzip) allow_gzip = nullptr;
  decltype(&archive_read_support_format_tar) allow_tar = nullptr;
  decltype(&archive_read_support_format_zip) allow_zip = nullptr;
  decltype(&archive_read_open_filename) open = nullptr;
  decltype(&archive_read_next_header) next_member = nullptr;
  decltype(&archive_read_data) read = nullptr;
  decltype(&archive_entry_pathname) path_of = nullptr;
  decltype(&archive_error_string) error_text = nullptr;
  SharedLibrary library("libarchive.so.13");
  library.bind(create, "archive_read_new");
  library.bind(destroy, "archive_read_free");
  library.bind(allow_gzip, "archive_read_support_filter_gzip");
  library.bind(allow_tar, "archive_read_support_format_tar");
  library.bind(allow_zip, "archive_read_support_format_zip");
  library.bind(open, "archive_read_open_filename");
  library.bind(next_member, "archive_read_next_header");
  library.bind(read, "archive_read_data");
  library.bind(path_of, "archive_entry_pathname");
  library.bind(error_text, "archive_error_string");
  if (!library.is_whole())
    return Error{"libarchive.so.13 cannot be loaded; install libarchive13, or unpack the archive"};

  const std::unique_ptr<archive, decltype(destroy)> reader(create(), destroy);
  const auto failure = [&] {
    const char* cause = error_text(reader.get());
    return Error{printable(fmt::format(
        "cannot read {}: {}; give Pi-hole's folder, or its Teleporter's .zip or .tar.gz", path,
        cause != nullptr ? cause : "it is damaged"))};
  };
  for (const auto allow : {allow_gzip, allow_tar, allow_zip}) allow(reader.get());
  std::string buffer(std::size_t{1} << 16, '\0');
  if (open(reader.get(), path.c_str(), buffer.size()) != ARCHIVE_OK) return failure();
  std::size_t total = 0;
  for (std::size_t members = 0; members <= max_archive_members; ++members) {
    archive_entry* member = nullptr;
    const int status = next_member(reader.get(), &member);
    if (status == ARCHIVE_EOF) return {};
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) return failure();
    const std::string key = path_of(member) != nullptr ? pihole_file_key(path_of(member)) : "";
    const std::size_t limit =
        key == "gravity.db" ? max_archive_contents_size : max_imported_file_size;
    std::string bytes;
    for (la_ssize_t size = 1;
         size > 0 && total <= max_archive_contents_size && bytes.size() <= limit;) {
      size = read(reader.get(), buffer.data(), buffer.size());
      if (size < 0) return failure();
      total += static_cast<std::size_t>(size);
      if (!key.empty()) bytes.append(buffer, 0, static_cast<std::size_t>(size));
    }
    if (total > max_archive_contents_size || bytes.size() > limit) break;
    if (key.empty()) continue;
    if (Status kept = keep_pihole_file(files, key, std::move(bytes)); !kept) return kept;
  }
  return Error{
      fmt::format("{} holds over {} files, {} MiB, or {} MiB in one text; unpack it, and "
                  "give the folder",
                  printable(path), max_archive_members, max_archive_contents_size >> 20,
                  max_imported_file_size >> 20)};
}

// It may be /etc/pihole, a copy of /etc, a container's volumes, or an unpacked archive.
Status read_pihole_folder(std::filesystem::path folder, PiholeFiles& files) {
  std::error_code ignored;
  for (const char* inner : {"etc/pihole", "pihole", "etc-pihole"}) {
    if (std::filesystem::is_directory(folder / inner, ignored)) folder /= inner;
  }
  files.folder = folder;
  std::vector<std::pair<std::string, std::string>> paths;  // With their keys.
  for (const std::string& path : files_in_folder(folder))
    paths.emplace_back(path, pihole_file_key(std::filesystem::path(path).filename()));
  for (const char* other : {"dnsmasq.d", "../dnsmasq.d", "../etc-dnsmasq.d"}) {
    for (const std::string& path : files_in_folder(folder / other))
      paths.emplace_back(path,
                         pihole_file_key("dnsmasq.d" / std::filesystem::path(path).filename()));
  }
  for (const auto& hosts : {folder / "etc/hosts", folder.parent_path() / "hosts"}) {
    if (std::filesystem::is_regular_file(hosts, ignored))
      paths.emplace_back(hosts, pihole_file_key(hosts));
  }
  for (const auto& [path, key] : paths) {
    if (key == "gravity.db") files.database_path = path;
    if (key.empty() || key == "gravity.db") continue;
    Result<std::string> bytes = read_file(path, max_imported_file_size);
    if (!bytes) return bytes.error();
    if (Status kept = keep_pihole_file(files, key, std::move(*bytes)); !kept) return kept;
  }
  return {};
}

}  // namespace

Result<PiholeFiles> PiholeFiles::read(const std::string& path) {
  PiholeFiles files;
  std::error_code error;
  const std::filesystem::path place = std::filesystem::canonical(path, error);
  if (error)
    return Error{
        fmt::format("cannot read {}: {}; check the path", printable(path), error.message())};
  const bool is_folder = std::filesystem::is_directory(place, error);
  const Status read = is_folder || !pihole_file_key(place.filename()).empty()
                          ? read_pihole_folder(is_folder ? place : place.parent_path(), files)
                          : read_pihole_archive(path, files);
  if (!read) return read.error();
  const bool has_own_file = std::ranges::any_of(files.contents, [](const auto& file) {
    return file.first != "hosts" && !file.first.starts_with("dnsmasq.d/");
  });
  if (has_own_file || !files.database_path.empty()) return files;
  return Error{printable(path) +
               " has no gravity.db, pihole.toml or setupVars.conf that can be read; give "
               "/etc/pihole, with sudo, or a Teleporter archive"};
}

const std::string* PiholeFiles::find(const std::string& name) const {
  const auto found = contents.find(name);
  return found != contents.end() ? &found->second : nullptr;
}

}  // namespace anamed
