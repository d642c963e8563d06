#include "inputs/lines/packing.h"

#include "core/base/memory.h"
#include "core/base/utf8.h"

#define MAGIC(name, offset, bytes)   \
    {                                \
        name, offset, {              \
            bytes, sizeof(bytes) - 1 \
        }                            \
    }

static const struct {
    const char *name;
    size_t offset;
    struct span bytes;
} magics[] = {
    MAGIC("xz", 0, "\3757zXZ\0"),
    MAGIC("bzip2", 4, "1AY&SY"),
    MAGIC("bzip2", 4, "\x17rE8P\x90"),
    MAGIC("zip", 0, "PK\3\4"),
    MAGIC("zip", 0, "PK\5\6"),
    MAGIC("7z", 0, "7z\xbc\xaf\x27\x1c"),
    MAGIC("rar", 0, "Rar!\x1a\x07"),
    MAGIC("lz4", 0, "\x04\"M\x18"),
    MAGIC("lz4", 0, "\x02!L\x18"),
    MAGIC("lzip", 0, "LZIP\1"),
    MAGIC("lzop", 0, "\x89LZO\0"),
    MAGIC("compress", 0, "\x1f\x9d"),
    MAGIC("snappy", 0, "\xff\6\0\0sNaPpY"),
    MAGIC("tar", 257, "ustar\00000"),
    MAGIC("tar", 257, "ustar  \0"),
    MAGIC("gzip a second time", 0, "\x1f\x8b\x08"),
    MAGIC("zstd a second time", 0, "\x28\xb5\x2f\xfd"),
};

const char *packing_unreadable(struct span start, const char *path) {
    for (size_t i = 0; i < COUNT_OF(magics); i++)
        if (span_starts_with(span_skip(start, magics[i].offset), magics[i].bytes))
            return magics[i].name;
    /* These two formats have no magic number. A file named after a host in Brazil also ends in ".br", but is text. */
    const char *by_name = span_ends_with(span_of(path), SPAN(".br"))     ? "brotli"
                          : span_ends_with(span_of(path), SPAN(".lzma")) ? "lzma"
                                                                         : NULL;
    return by_name && !utf8_is_valid(utf8_cut(start, PACKING_PROBE_SIZE - 4)) ? by_name : NULL;
}
