#include "query/pipes/sort_runs.h"

#include <fcntl.h>
#include <unistd.h>

#include "core/base/assert.h"
#include "core/base/file.h"
#include "core/base/wire.h"

#define WRITE_SIZE MIB
#define READ_SIZE (64 * KIB)

int sort_entries_compare(struct span a, struct span b) {
    a = wire_get_bytes(&(struct wire_reader){ .rest = a });
    b = wire_get_bytes(&(struct wire_reader){ .rest = b });
    int order = memcmp(a.data, b.data, MIN(a.size, b.size));
    return order ? order : COMPARE(a.size, b.size);
}

/* /tmp is often memory, which is what the file is there to save. */
static const char *directory(void) {
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/var/tmp";
}

static int fail(int status, struct error *error) {
    return error_set(error, status, "cannot sort in a temporary file in %s: %s; set TMPDIR, or add `| head N`",
                     directory(), strerror(-status));
}

static int flush(struct sort_runs *runs, struct error *error) {
    if (runs->fd < 0) {
        SCOPED_MEMORY char *path = memory_format("%s/logyard-sort-XXXXXX", directory());
        if ((runs->fd = mkostemp(path, O_CLOEXEC)) < 0)
            return fail(-errno, error);
        unlink(path);
    }
    int status = file_write_all(runs->fd, buffer_span(&runs->unwritten));
    runs->size += runs->unwritten.size;
    runs->unwritten.size = 0;
    return status < 0 ? fail(status, error) : 0;
}

int sort_runs_add(struct sort_runs *runs, struct span entry, struct error *error) {
    wire_put32(&runs->unwritten, (uint32_t)entry.size);
    buffer_append(&runs->unwritten, entry);
    return runs->unwritten.size >= WRITE_SIZE ? flush(runs, error) : 0;
}

int sort_runs_end_run(struct sort_runs *runs, struct error *error) {
    ASSERT(!runs->is_merging);
    int status = flush(runs, error);
    uint64_t start = runs->runs.count ? VECTOR_LAST(&runs->runs)->end : 0;
    VECTOR_PUSH(&runs->runs, (struct sort_run){ start, .end = runs->size });
    return status;
}

static int ensure_ahead(const struct sort_runs *runs, struct sort_run *run, size_t size) {
    if (run->ahead.size - run->taken >= size)
        return 0;
    run->offset += run->taken;
    run->taken = 0;
    int status = file_read(runs->fd, run->offset, MAX(size, READ_SIZE), &run->ahead);
    return status == 0 && run->ahead.size < size ? -EIO : status;
}

static int advance(const struct sort_runs *runs, struct sort_run *run) {
    run->entry.size = 0;
    int status = run->offset + run->taken < run->end ? ensure_ahead(runs, run, 4) : 1;
    size_t size = status == 0 ? wire_load32(run->ahead.data + run->taken) : 0;
    if (status != 0 || (status = ensure_ahead(runs, run, 4 + size)) < 0)
        return MIN(status, 0);
    run->entry = (struct span){ run->ahead.data + run->taken + 4, size };
    run->taken += 4 + size;
    return 0;
}

int sort_runs_next(struct sort_runs *runs, struct span *out, struct error *error) {
    struct sort_run *least = NULL;
    VECTOR_EACH (run, &runs->runs) {
        int status = !runs->is_merging || run == runs->given ? advance(runs, run) : 0;
        if (status < 0)
            return fail(status, error);
        if (run->entry.size && (!least || sort_entries_compare(run->entry, least->entry) < 0))
            least = run;
    }
    runs->is_merging = true;
    runs->given = least;
    if (least)
        *out = least->entry;
    return least != NULL;
}

void sort_runs_free(struct sort_runs *runs) {
    VECTOR_EACH (run, &runs->runs)
        buffer_free(&run->ahead);
    VECTOR_FREE(&runs->runs);
    buffer_free(&runs->unwritten);
    fd_close(&runs->fd);
}
