# Finds the libraries. packaging/packages.txt names the Debian package for each.
# A library whose code ends up inside the binary also needs a line in packaging/debian/notices.
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET libuv libprotobuf-c sqlite3 libzstd libpcre2-8 yaml-0.1 zlib
                  libnghttp2)
# OpenSSL and snappy are loaded when first needed (core/base/library.h), so the build takes only their headers.
find_path(OPENSSL_HEADERS openssl/ssl.h REQUIRED)
find_path(SNAPPY_HEADERS snappy-c.h REQUIRED)

# xxHash is inlined from its header, so there is no library to link.
find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)
find_program(PROTOC_C protoc-c REQUIRED)

# Debian 12 ships llhttp only as C sources, in node-llhttp.
pkg_check_modules(LLHTTP QUIET libllhttp)
if(NOT LLHTTP_FOUND)
  find_path(LLHTTP_INCLUDE_DIR llhttp.h PATHS /usr/share/include/llhttp REQUIRED)
  find_path(LLHTTP_SOURCE_DIR llhttp.c PATHS /usr/share/llhttp REQUIRED)
  set(LLHTTP_SOURCES ${LLHTTP_SOURCE_DIR}/llhttp.c ${LLHTTP_SOURCE_DIR}/api.c ${LLHTTP_SOURCE_DIR}/http.c)
endif()

# An optional library is used if it is found, unless -DLOGYARD_WITH_NAME=OFF. Without it, a file from packaging/without
# stands in for the sources that need it, and says so when a configuration asks for them.
macro(optional_library name is_found)
  string(TOUPPER ${name} upper)
  option(LOGYARD_WITH_${upper} "Use ${name} if it is found" ON)
  if(NOT LOGYARD_WITH_${upper} OR NOT ${is_found})
    message(NOTICE "Building without ${name}")
    set(LOGYARD_WITH_${upper} OFF)
    file(GLOB replaced ${ARGN})
    list(APPEND replaced_sources ${replaced})
    list(APPEND stand_ins ${CMAKE_SOURCE_DIR}/packaging/without/${name}.c)
  endif()
endmacro()

find_path(SYSTEMD_HEADERS systemd/sd-journal.h)
find_path(CURL_HEADERS curl/curl.h)
find_path(KAFKA_HEADERS librdkafka/rdkafka.h)
pkg_search_module(MSGPACK IMPORTED_TARGET msgpack-c msgpack)
optional_library(systemd SYSTEMD_HEADERS inputs/journal/*.c)
optional_library(curl CURL_HEADERS outputs/transports/http.c)
optional_library(kafka KAFKA_HEADERS outputs/transports/kafka.c)
optional_library(msgpack MSGPACK_FOUND inputs/forward/*.c)
