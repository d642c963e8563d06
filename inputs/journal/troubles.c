#include "inputs/journal/troubles.h"

#include "core/base/log.h"

#define MAX_NAMED_PER_SCAN 20
#define CREATION_SECONDS 2

static const char *describe(int status) {
    switch (status) {
    case -EACCES:
        return "Permission denied; the agent's user needs to be in its group, which is usually systemd-journal";
    case -EBADMSG:
    case -ENODATA:
        return "it is damaged, cut short, or not a journal file";
    case -EPROTONOSUPPORT:
        return "its format is newer than this host's libsystemd";
    default:
        return strerror(-status);
    }
}

void journal_troubles_note(struct journal_troubles *troubles, const char *path, int status, int64_t modified) {
    const string_list *earlier = &troubles->earlier;
    bool is_known =
        earlier->count && bsearch(&path, earlier->items, earlier->count, sizeof *earlier->items, string_list_order);
    bool may_be_unfinished =
        (status == -EBADMSG || status == -ENODATA) && llabs(clock_wall() / SECOND - modified) < CREATION_SECONDS;
    if ((may_be_unfinished && !is_known) || string_list_has(&troubles->recent, path))
        return;
    VECTOR_PUSH(&troubles->recent, memory_string(span_of(path)));
    if (is_known)
        return;
    counter_add(&troubles->sink->counters, COUNTER_READ_ERRORS, 1);
    if (++troubles->new_count <= MAX_NAMED_PER_SCAN)
        log_warning("input %s: cannot read %s: %s. It is tried again", troubles->sink->name, path, describe(status));
}

void journal_troubles_next_scan(struct journal_troubles *troubles) {
    if (troubles->new_count > MAX_NAMED_PER_SCAN)
        log_warning("input %s: %zu more journal files cannot be read", troubles->sink->name,
                    troubles->new_count - MAX_NAMED_PER_SCAN);
    troubles->new_count = 0;
    string_list_free(&troubles->earlier);
    SWAP(troubles->earlier, troubles->recent);
    VECTOR_SORT(&troubles->earlier, string_list_order);
}

void journal_troubles_free(struct journal_troubles *troubles) {
    string_list_free(&troubles->earlier);
    string_list_free(&troubles->recent);
}
