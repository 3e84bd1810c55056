#pragma once

#include <openssl/opensslconf.h>
#include <openssl/opensslv.h>

// OpenSSL has had a QUIC server since 3.5.
#if OPENSSL_VERSION_PREREQ(3, 5) && !defined(OPENSSL_NO_QUIC)
#define ANAMED_HAS_QUIC
#endif
