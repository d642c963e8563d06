#include "inputs/sender_log.h"

#include "core/base/hash.h"
#include "core/base/log.h"
#include "core/base/thread.h"

void sender_log_warn(struct sender_log *log, const struct batch_sink *sink, const char *peer, const char *outcome,
                     const char *reason) {
    ASSERT(thread_is(THREAD_MAIN));
    int64_t now = clock_steady();
    if (now >= log->minute_end)
        *log = (struct sender_log){ .minute_end = now + MINUTE };
    if (log->count == SENDER_LOG_PER_MINUTE)
        return;
    SCOPED_MEMORY char *text = memory_format("a request from %s %s: %s", peer, outcome, reason);
    uint64_t hash = hash_stable(span_of(text));
    for (size_t i = 0; i < log->count; i++)
        if (log->hashes[i] == hash)
            return;
    log->hashes[log->count++] = hash;
    log_warning("input %s: %s%s", sink->name, text,
                log->count == SENDER_LOG_PER_MINUTE ? " (no more such warnings are given this minute)" : "");
}
