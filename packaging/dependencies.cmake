# Finds the libraries. packaging/packages.txt names the Debian package for each.
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET libuv libprotobuf-c sqlite3 libzstd libpcre2-8 yaml-0.1 zlib
                  libnghttp2)
pkg_search_module(MSGPACK REQUIRED IMPORTED_TARGET msgpack-c msgpack)
# These are loaded when first needed (core/library.h), so the build takes only their headers.
find_path(OPENSSL_HEADERS openssl/ssl.h REQUIRED)
find_path(SNAPPY_HEADERS snappy-c.h REQUIRED)
find_path(SYSTEMD_HEADERS systemd/sd-journal.h REQUIRED)
find_path(CURL_HEADERS curl/curl.h REQUIRED)
find_path(KAFKA_HEADERS librdkafka/rdkafka.h REQUIRED)
find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)
find_program(PROTOC_C protoc-c REQUIRED)

# Debian 12 ships llhttp only as C sources, in node-llhttp.
pkg_check_modules(LLHTTP QUIET libllhttp)
if(NOT LLHTTP_FOUND)
  find_path(LLHTTP_INCLUDE_DIR llhttp.h PATHS /usr/share/include/llhttp REQUIRED)
  find_path(LLHTTP_SOURCE_DIR llhttp.c PATHS /usr/share/llhttp REQUIRED)
  set(LLHTTP_SOURCES ${LLHTTP_SOURCE_DIR}/llhttp.c ${LLHTTP_SOURCE_DIR}/api.c ${LLHTTP_SOURCE_DIR}/http.c)
endif()
