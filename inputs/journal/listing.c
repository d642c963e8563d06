#include "inputs/journal/listing.h"

#include <fcntl.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "core/base/file.h"
#include "inputs/journal/libsystemd.h"

#define VOLATILE_ROOT "/run/log/journal"
#define PERSISTENT_ROOT "/var/log/journal"
#define WATCHED_EVENTS (IN_MODIFY | IN_ATTRIB | IN_CREATE | IN_DELETE | IN_MOVE | IN_DELETE_SELF | IN_ONLYDIR)
/* A writer that never pauses must not keep the reader among its events. */
#define MAX_EVENT_READS 256

void journal_listing_init(struct journal_listing *listing, const struct journal_config *config) {
    *listing = (struct journal_listing){ .config = config, .inotify_fd = -1 };
    if (!config->directory)
        listing->machine = journal_this_machine();
}

static void clear_paths(struct journal_listing *listing) {
    VECTOR_EACH (found, &listing->paths)
        free(found->path);
    listing->paths.count = 0;
}

void journal_listing_free(struct journal_listing *listing) {
    clear_paths(listing);
    VECTOR_FREE(&listing->paths);
    fd_close(&listing->inotify_fd);
}

static bool is_journal_name(const char *name) {
    return span_ends_with(span_of(name), SPAN(".journal")) || span_ends_with(span_of(name), SPAN(".journal~"));
}

/* A subdirectory is named after a machine's ID, which a dot and a namespace may follow. */
static bool is_wanted_directory(const struct journal_listing *listing, const char *root, const char *name) {
    const struct journal_config *config = listing->config;
    const char *dot = strchr(name, '.');
    struct journal_id machine;
    if (!journal_id_parse(span_until(span_of(name), '.'), &machine))
        return false;
    if (!config->directory && !strcmp(root, PERSISTENT_ROOT) && !journal_id_equal(machine, listing->machine))
        return false;
    return !config->namespaces.count || string_list_has(&config->namespaces, dot ? dot + 1 : JOURNAL_DEFAULT_NAMESPACE);
}

static void add_file(struct journal_listing *listing, const char *directory, const char *name, bool is_namespaced) {
    struct journal_path found = { memory_format("%s/%s", directory, name), .is_namespaced = is_namespaced };
    found.status = stat(found.path, &found.info) < 0 ? -errno : 0;
    if (found.status == -ENOENT || (found.status == 0 && !S_ISREG(found.info.st_mode)))
        free(found.path);
    else
        VECTOR_PUSH(&listing->paths, found);
}

static void add_directory(struct journal_listing *listing, const char *path, bool is_root, bool is_namespaced) {
    SCOPED_STRINGS string_list names = { 0 };
    /* The watch comes first, so that no file appears unheard between the two steps. */
    int watch_status =
        listing->inotify_fd >= 0 && inotify_add_watch(listing->inotify_fd, path, WATCHED_EVENTS) < 0 ? -errno : 0;
    int status = file_list(AT_FDCWD, path, &names);
    if (status == 0 && watch_status < 0)
        listing->watch_status = watch_status;
    if (status < 0 && status != -ENOENT && status != -ENOTDIR)
        VECTOR_PUSH(&listing->paths, (struct journal_path){ memory_string(span_of(path)), .status = status });
    VECTOR_EACH (name, &names) {
        if (is_journal_name(*name))
            add_file(listing, path, *name, is_namespaced);
        if (is_root && is_wanted_directory(listing, path, *name)) {
            SCOPED_MEMORY char *inner = memory_format("%s/%s", path, *name);
            add_directory(listing, inner, false, strchr(*name, '.') != NULL);
        }
    }
}

void journal_listing_update(struct journal_listing *listing) {
    clear_paths(listing);
    if (listing->inotify_fd < 0)
        listing->inotify_fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    listing->watch_status = listing->inotify_fd < 0 ? -errno : 0;
    if (listing->config->directory) {
        add_directory(listing, listing->config->directory, true, false);
    } else {
        /* In this order, a flush that happens meanwhile leaves its entries in at least one of the files listed. */
        add_directory(listing, VOLATILE_ROOT, true, false);
        add_directory(listing, PERSISTENT_ROOT, true, false);
    }
}

/* A file that is listed just after its creation has no header yet, and has to be listed again when it gets one. */
static bool lacks_header(const struct journal_listing *listing, const char *name) {
    VECTOR_EACH (found, &listing->paths)
        if (found->status == -EBADMSG && found->info.st_ino && !strcmp(strrchr(found->path, '/') + 1, name))
            return true;
    return false;
}

struct journal_changes journal_listing_take_changes(struct journal_listing *listing) {
    struct journal_changes changes = { 0 };
    _Alignas(struct inotify_event) char events[4096];
    ssize_t size;
    for (int i = 0; i < MAX_EVENT_READS && listing->inotify_fd >= 0 &&
                    (size = read(listing->inotify_fd, events, sizeof events)) > 0;
         i++) {
        for (const char *at = events; at < events + size;) {
            const struct inotify_event *event = (const void *)at;
            bool is_write = event->mask == IN_MODIFY && !(event->len && lacks_header(listing, event->name));
            *(is_write ? &changes.has_writes : &changes.has_new_names) = true;
            changes.deletions += event->mask == IN_DELETE && event->len && is_journal_name(event->name);
            at += sizeof *event + event->len;
        }
    }
    return changes;
}
