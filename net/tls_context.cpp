#include "net/tls_context.h"

#include <dirent.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <cstdlib>
#include <ctime>
#include <set>
#include <vector>

#include "base/free_with.h"
#include "base/log.h"
#include "base/text.h"
#include "base/text_file.h"
#include "net/tls_session.h"

namespace anamed {
namespace {

constexpr std::size_t max_pem_file_size = std::size_t{4} << 20;

using Certificate = Owned<X509, X509_free>;
using PrivateKey = Owned<EVP_PKEY, EVP_PKEY_free>;
using TlsContext = std::shared_ptr<SSL_CTX>;

// OpenSSL would otherwise ask at the terminal.
int refuse_passphrase(char*, int, int, void*) { return -1; }

// Pasting indents lines and adds empty ones, which OpenSSL does not take.
Result<Owned<BIO, BIO_free>> open_pem_file(const std::string& path) {
  Owned<BIO, BIO_free> pem(BIO_new(BIO_s_secmem()));
  const Status read = for_each_line(path, max_pem_file_size, [&](std::string_view line, auto) {
    line = trim(line);
    if (line.empty()) return;
    BIO_write(pem.get(), line.data(), static_cast<int>(line.size()));
    BIO_puts(pem.get(), "\n");
  });
  if (!read) return Error{read.error().message + " (certificates and keys must be PEM files)"};
  ERR_clear_error();
  return pem;
}

Result<std::vector<Certificate>> read_certificates(const std::string& path) {
  const auto pem = open_pem_file(path);
  if (!pem) return pem.error();
  std::vector<Certificate> certificates;
  while (X509* next = PEM_read_bio_X509_AUX(pem->get(), nullptr, refuse_passphrase, nullptr)) {
    certificates.emplace_back(next);
  }
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
    return Error{fmt::format("{}: certificate {} is damaged ({}); copy the file again", path,
                             certificates.size() + 1, take_tls_error())};
  }
  ERR_clear_error();
  if (certificates.empty()) {
    return Error{path + " holds no certificate; name a PEM file with a BEGIN CERTIFICATE line"};
  }
  return certificates;
}

Result<PrivateKey> read_private_key(const std::string& path) {
  const auto pem = open_pem_file(path);
  if (!pem) return pem.error();
  char* start = nullptr;
  const auto size = static_cast<std::size_t>(BIO_get_mem_data(pem->get(), &start));
  if (std::string_view(start, size).find("ENCRYPTED") != std::string_view::npos) {
    return Error{fmt::format(
        "{0}: the key has a passphrase; remove it with `openssl pkey -in {0} -out NEW_FILE`",
        path)};
  }
  PrivateKey key(PEM_read_bio_PrivateKey(pem->get(), nullptr, refuse_passphrase, nullptr));
  ERR_clear_error();
  if (!key) {
    return Error{path + " holds no usable key; name a PEM file with a BEGIN PRIVATE KEY line"};
  }
  return key;
}

Result<TlsContext> make_tls_context(const SSL_METHOD* method) {
  TlsContext context(SSL_CTX_new(method), SSL_CTX_free);
  if (!context) return Error{"cannot set up TLS: " + take_tls_error()};
  SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);  // RFC 8310 §9
  SSL_CTX_set_options(context.get(), SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(context.get(), SSL_MODE_RELEASE_BUFFERS);
  // Clients resume with tickets, which cost us no memory.
  SSL_CTX_set_session_cache_mode(context.get(), SSL_SESS_CACHE_OFF);
  return context;
}

bool use_chain(SSL_CTX* context, const std::vector<Certificate>& chain) {
  if (SSL_CTX_use_certificate(context, chain.front().get()) != 1) return false;
  for (std::size_t index = 1; index < chain.size(); ++index) {
    if (SSL_CTX_add1_chain_cert(context, chain[index].get()) != 1) return false;
  }
  return true;
}

std::optional<Name> host_name_of(const X509& certificate) {
  const Owned<GENERAL_NAMES, GENERAL_NAMES_free> names(static_cast<GENERAL_NAMES*>(
      X509_get_ext_d2i(&certificate, NID_subject_alt_name, nullptr, nullptr)));
  for (int index = 0; index < sk_GENERAL_NAME_num(names.get()); ++index) {
    int kind = 0;
    const void* value = GENERAL_NAME_get0_value(sk_GENERAL_NAME_value(names.get(), index), &kind);
    if (kind != GEN_DNS) continue;
    const auto* text = static_cast<const ASN1_STRING*>(value);
    const std::string_view host =
        as_text({ASN1_STRING_get0_data(text), static_cast<std::size_t>(ASN1_STRING_length(text))});
    // Home-made certificates often list an address among the names.
    if (host.find('*') != std::string_view::npos || IpAddress::parse(host)) continue;
    const Result<Name> name = Name::parse(host);
    // No server may be designated by a name in resolver.arpa: RFC 9462 §4.
    if (name && !name->is_root() && !name->is_within(*Name::parse("resolver.arpa"))) return *name;
  }
  return std::nullopt;
}

void warn_if_out_of_date(const X509& certificate, const std::string& path) {
  if (X509_cmp_current_time(X509_get0_notAfter(&certificate)) < 0) {
    log_line(LogLevel::warning, "{} has expired, so clients will refuse it; renew it", path);
  } else if (X509_cmp_current_time(X509_get0_notBefore(&certificate)) > 0) {
    log_line(LogLevel::warning, "{} is not valid yet; check this host's clock", path);
  }
}

// Like the root's signature, a trusted authority's shows that its start has come. An expired
// certificate may be a replay, so time is only ever moved forward.
int verify_with_clock_recovery(X509_STORE_CTX* check, void*) {
  const ASN1_TIME* start = X509_get0_notBefore(X509_STORE_CTX_get0_cert(check));
  std::tm parts{};
  const bool is_early = X509_cmp_current_time(start) > 0 && ASN1_TIME_to_tm(start, &parts) == 1;
  if (is_early) X509_STORE_CTX_set_time(check, 0, timegm(&parts));
  if (X509_verify_cert(check) != 1) return 0;
  if (is_early) {
    log_line(
        LogLevel::warning,
        "a forwarder's certificate starts in the future, so this host's clock is behind; set it");
  }
  return 1;
}

Status trust_file(SSL_CTX* context, const std::string& path) {
  const auto authorities = read_certificates(path);
  if (!authorities) return authorities.error();
  X509_STORE* store = SSL_CTX_get_cert_store(context);
  for (const Certificate& authority : *authorities) X509_STORE_add_cert(store, authority.get());
  // So that the file may hold an intermediate, or the server's own certificate.
  X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);
  return {};
}

// OpenSSL's own default searches the folder of certificates during a handshake, which would have an
// answering thread wait for the disk. So this reads now what the folder adds to the system's file.
// The folder's entries are named by the hash of the subject, as 4042bcee.0: openssl-rehash(1).
void trust_system_roots(SSL_CTX* context) {
  SSL_CTX_set_default_verify_file(context);
  X509_STORE* store = SSL_CTX_get_cert_store(context);
  std::set<std::string> loaded;
  const auto* objects = X509_STORE_get0_objects(store);
  for (int index = 0; index < sk_X509_OBJECT_num(objects); ++index) {
    if (X509* root = X509_OBJECT_get0_X509(sk_X509_OBJECT_value(objects, index))) {
      loaded.insert(fmt::format("{:08x}.0", X509_subject_name_hash(root)));
    }
  }
  const char* given = std::getenv(X509_get_default_cert_dir_env());
  std::string_view folders = given != nullptr ? given : X509_get_default_cert_dir();
  while (!folders.empty()) {
    const std::string_view folder = folders.substr(0, folders.find(':'));
    folders.remove_prefix(std::min(folder.size() + 1, folders.size()));
    const Owned<DIR, closedir> entries(opendir(std::string(folder).c_str()));
    while (const dirent* entry = entries ? readdir(entries.get()) : nullptr) {
      const std::string name = entry->d_name;
      const bool is_hash = name.size() > 9 && name[8] == '.' && from_hex(name.substr(0, 8)) &&
                           parse_unsigned(name.substr(9));
      if (!is_hash || loaded.contains(name)) continue;
      X509_STORE_load_file(store, fmt::format("{}/{}", folder, name).c_str());
    }
  }
  ERR_clear_error();
}

}  // namespace

Result<std::shared_ptr<const TlsIdentity>> TlsIdentity::load(const std::string& certificate_file,
                                                             const std::string& key_file) {
  const auto chain = read_certificates(certificate_file);
  if (!chain) return chain.error();
  const Result<PrivateKey> key = read_private_key(key_file);
  if (!key) return key.error();
  if (X509_check_private_key(chain->front().get(), key->get()) != 1) {
    ERR_clear_error();
    return Error{
        fmt::format("the key in {} does not belong to the first certificate in {}; name "
                    "the matching key, and put the server's own certificate first",
                    key_file, certificate_file)};
  }
  const Result<TlsContext> context = make_tls_context(TLS_server_method());
  if (!context) return context.error();
  SSL_CTX* raw = context->get();
  if (!use_chain(raw, *chain) || SSL_CTX_use_PrivateKey(raw, key->get()) != 1) {
    return Error{fmt::format("{} cannot be used ({}); make a new certificate and key",
                             certificate_file, take_tls_error())};
  }
  SSL_CTX_set_cipher_list(raw, "ECDHE+AESGCM:ECDHE+CHACHA20");  // RFC 9113 §9.2.2
  negotiate_protocols(*raw);
  warn_if_out_of_date(*chain->front(), certificate_file);
  return std::make_shared<const TlsIdentity>(TlsIdentity{*context, host_name_of(*chain->front())});
}

Result<std::shared_ptr<const TlsTrust>> TlsTrust::load(const std::string& ca_file,
                                                       bool clock_recovery) {
  const Result<TlsContext> context = make_tls_context(TLS_client_method());
  if (!context) return context.error();
  SSL_CTX_set_verify(context->get(), SSL_VERIFY_PEER, nullptr);
  if (clock_recovery)
    SSL_CTX_set_cert_verify_callback(context->get(), verify_with_clock_recovery, nullptr);
  if (ca_file.empty()) {
    trust_system_roots(context->get());
  } else if (const Status trusted = trust_file(context->get(), ca_file); !trusted) {
    return trusted.error();
  }
  return std::make_shared<const TlsTrust>(*context);
}

}  // namespace anamed
