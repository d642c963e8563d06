/*
 * The tail input's part on the loop. It watches directories, keeps time, and runs the tracker's turns on libuv's pool,
 * one at a time. While a turn runs, the loop leaves the tracker and the turn alone.
 */
#include <sys/stat.h>

#include "core/base/log.h"
#include "core/base/thread.h"
#include "inputs/tail/tracker.h"

/* Writes that come this close together are read together. */
#define GATHER_TIME (25 * MILLISECOND)
/*
 * A scan looks at every file, so while thousands come and go, events start one only after a pause that many times as
 * long as the last one took.
 */
#define SCAN_PAUSE_FACTOR 8
#define MAX_SCAN_PAUSE SECOND
#define MAX_CHANGED 512
#define MAX_WATCHES 8192

struct watch {
    uv_fs_event_t event;
    struct tail *input;
    char *directory;
    bool is_stale; /* its directory was removed or renamed */
};

struct tail {
    const struct tail_config *config;
    struct batch_sink *sink;
    struct tracker *tracker;
    VECTOR(struct watch *) watches; /* sorted by directory */
    uv_timer_t timer;
    uv_work_t work;
    struct budget_waiter waiter;
    struct tail_turn turn;
    string_list changed; /* for the next turn */
    int64_t next_scan, scan_pause_end, timer_due;
    bool is_working, is_settled, is_closing, has_reported_watch;
};

static const struct option_spec options[] = {
    { .key = "paths",
      .type = OPTION_LIST,
      .offset = offsetof(struct tail_config, paths),
      .help = "Files to follow; `*`, `?`, `[a-z]`, `{a,b}` and `**` are wildcards" },
    { .key = "exclude",
      .type = OPTION_LIST,
      .offset = offsetof(struct tail_config, exclude),
      .help = "Patterns to leave out; one that does not start with `/` matches the end of the path" },
    { .key = "leftovers",
      .type = OPTION_BOOL,
      .offset = offsetof(struct tail_config, takes_leftovers),
      .fallback = "false",
      .help = "Also leave out the files that the `paths` of other tail inputs name" },
    { .key = "start",
      .type = OPTION_CHOICE,
      .offset = offsetof(struct tail_config, start),
      .fallback = "beginning",
      .choices = (const char *const[]){ "beginning", "end", NULL },
      .help = "Where to start in the files found when a path is first followed; later files are always read whole" },
    { .key = "ignore_older",
      .type = OPTION_DURATION,
      .offset = offsetof(struct tail_config, ignore_older),
      .help = "When a path is first followed, start at the end of files that have not changed for this long" },
    LINE_OPTIONS,
    { .key = "multiline_timeout",
      .type = OPTION_DURATION,
      .offset = offsetof(struct tail_config, multiline_timeout),
      .fallback = "1s",
      .minimum = "10ms",
      .maximum = "1d",
      .help = "How long an unfinished multi-line record waits for its next line" },
    { .key = "line_timeout",
      .type = OPTION_DURATION,
      .offset = offsetof(struct tail_config, line_timeout),
      .fallback = "5s",
      .minimum = "10ms",
      .maximum = "365d",
      .help = "How long a last line without a line feed waits for its rest" },
    { .key = "rotate_wait",
      .type = OPTION_DURATION,
      .offset = offsetof(struct tail_config, rotate_wait),
      .fallback = "5s",
      .maximum = "365d",
      .help = "How long a rotated or deleted file stays open after its last line" },
    { .key = "max_pinned",
      .type = OPTION_SIZE,
      .offset = offsetof(struct tail_config, max_pinned),
      .fallback = "4GiB",
      .help = "How much disk the deleted files that are still being read may keep in use" },
    { .key = "poll_interval",
      .type = OPTION_DURATION,
      .offset = offsetof(struct tail_config, poll_interval),
      .fallback = "2s",
      .minimum = "10ms",
      .help = "How often to look for what inotify did not report" },
    { 0 },
};

static int check(const void *settings, struct error *error) {
    const struct tail_config *config = settings;
    VECTOR_EACH (path, &config->paths) {
        struct stat info;
        if (!**path || (stat(*path, &info) == 0 && S_ISDIR(info.st_mode)))
            return error_set(error, -EINVAL, "\"%s\" is a directory, not files; write \"%s/*.log\"", *path, *path);
    }
    return config->paths.count ? 0
                               : error_set(error, -EINVAL, "it follows no files; add paths: [\"/var/log/app/*.log\"]");
}

static void start_turn(struct tail *input);

static void on_timer(uv_timer_t *timer) {
    start_turn(timer->data);
}

static void wake_at(struct tail *input, int64_t time) {
    if (time >= input->timer_due)
        return;
    input->timer_due = time;
    int64_t delay = time - clock_steady();
    if (!input->is_working)
        uv_timer_start(&input->timer, on_timer, (uint64_t)(MAX(delay, 0) + MILLISECOND - 1) / MILLISECOND, 0);
}

static void ask_for_scan(struct tail *input) {
    input->next_scan = MIN(input->next_scan, MAX(clock_steady() + GATHER_TIME, input->scan_pause_end));
    wake_at(input, input->next_scan);
}

static void on_event(uv_fs_event_t *event, const char *name, int events, int status) {
    struct watch *watch = event->data;
    struct tail *input = watch->input;
    string_list *changed = &input->changed;
    if (status < 0 || !name || events & UV_RENAME || changed->count >= MAX_CHANGED) {
        watch->is_stale |= name && !strcmp(name, strrchr(watch->directory, '/') + 1);
        ask_for_scan(input);
        return;
    }
    char *path = memory_format("%s/%s", watch->directory, name);
    if (string_list_has(changed, path))
        free(path);
    else
        VECTOR_PUSH(changed, path);
    /*
     * While the input waits for room, only a rotation needs a turn: the new file has to be opened before it is gone
     * too.
     */
    if (!input->waiter.next)
        wake_at(input, clock_steady() + GATHER_TIME);
}

static void free_watch(uv_handle_t *handle) {
    struct watch *watch = handle->data;
    free(watch->directory);
    free(watch);
}

static struct watch *start_watch(struct tail *input, const char *directory) {
    struct watch *watch = memory_zeroed(sizeof *watch);
    watch->input = input;
    watch->directory = memory_string(span_of(directory));
    uv_fs_event_init(input->sink->loop, &watch->event);
    watch->event.data = watch;
    int status = uv_fs_event_start(&watch->event, on_event, directory, 0);
    if ((status == UV_ENOSPC || status == UV_EMFILE) && !input->has_reported_watch) {
        log_warning("input %s: inotify cannot watch %s, so it is only polled; raise fs.inotify.max_user_watches and "
                    "max_user_instances",
                    input->sink->name, directory);
        input->has_reported_watch = true;
    }
    /* The directory may have changed between the scan and the start of its watch. */
    ask_for_scan(input);
    return watch;
}

/* Merges the watches with the directories to watch. Both lists are sorted. */
static void update_watches(struct tail *input, const string_list *directories) {
    __typeof__(input->watches) old = input->watches;
    size_t next = 0;
    memset(&input->watches, 0, sizeof input->watches);
    for (size_t i = 0; i <= MIN(directories->count, MAX_WATCHES); i++) {
        const char *wanted = i < MIN(directories->count, MAX_WATCHES) ? directories->items[i] : NULL;
        while (next < old.count &&
               (!wanted || old.items[next]->is_stale || strcmp(old.items[next]->directory, wanted) < 0))
            uv_close((uv_handle_t *)&old.items[next++]->event, free_watch);
        if (wanted)
            VECTOR_PUSH(&input->watches, next < old.count && !strcmp(old.items[next]->directory, wanted)
                                             ? old.items[next++]
                                             : start_watch(input, wanted));
    }
    VECTOR_FREE(&old);
}

static void on_closed(uv_handle_t *timer) {
    struct tail *input = timer->data;
    struct batch_sink *sink = input->sink;
    tracker_free(input->tracker);
    string_list_free(&input->changed);
    VECTOR_FREE(&input->watches);
    free(input);
    sink->closed(sink);
}

static void take_turn(uv_work_t *work) {
    struct tail *input = work->data;
    ASSERT(input->is_working);
    input->turn.now = clock_steady();
    input->turn.wall_time = clock_wall();
    tracker_take_turn(input->tracker, &input->turn);
}

static void on_turn_taken(uv_work_t *work, int status) {
    struct tail *input = work->data;
    struct tail_turn *turn = &input->turn;
    (void)status;
    if (turn->batch)
        input->sink->submit(input->sink, turn->batch);
    if (turn->has_scanned && !input->is_closing) {
        int64_t now = clock_steady();
        input->scan_pause_end = now + MIN((now - turn->now) * SCAN_PAUSE_FACTOR, MAX_SCAN_PAUSE);
        /* A scan that an event has asked for in the meantime stays due, though not before the pause is over. */
        input->next_scan = MIN(MAX(input->next_scan, input->scan_pause_end), now + input->config->poll_interval);
        update_watches(input, &turn->directories);
        SWAP(input->sink->notes, turn->notes);
    }
    string_list_free(&turn->changed);
    string_list_free(&turn->directories);
    string_list_free(&turn->notes);
    input->is_working = false;
    if (input->is_closing) {
        uv_close((uv_handle_t *)&input->timer, on_closed);
    } else if (turn->has_backlog && budget_admits(input->sink->budget)) {
        start_turn(input);
    } else {
        if (turn->has_backlog)
            budget_wait(input->sink->budget, &input->waiter);
        int64_t due = MIN(input->timer_due, MIN(turn->next_turn, input->next_scan));
        input->timer_due = TIME_NEVER;
        wake_at(input, due);
    }
}

static void start_turn(struct tail *input) {
    ASSERT(thread_is(THREAD_MAIN));
    if (input->is_working || input->is_settled)
        return;
    uv_timer_stop(&input->timer);
    input->turn = (struct tail_turn){ .changed = input->changed };
    input->changed = (string_list){ 0 };
    if ((input->turn.scans = clock_steady() + GATHER_TIME >= input->next_scan))
        input->next_scan = TIME_NEVER;
    input->turn.may_read = budget_admits(input->sink->budget);
    input->timer_due = TIME_NEVER;
    input->is_working = true;
    uv_queue_work(input->sink->loop, &input->work, take_turn, on_turn_taken);
}

static void on_room(struct budget_waiter *waiter) {
    start_turn(CONTAINER_OF(waiter, struct tail, waiter));
}

/* The scan is over before the agent says that it is ready, so `start: end` misses nothing written later. */
static int update_input(void *state, const void *settings, struct error *error) {
    struct tail *input = state;
    (void)error;
    ASSERT(!input->is_working);
    input->config = settings;
    tracker_configure(input->tracker, input->config);
    VECTOR_EACH (path, &input->config->paths)
        input->sink->announce(input->sink, "files", *path);
    input->turn = (struct tail_turn){ .scans = true };
    input->is_working = true;
    input->is_settled = false;
    input->timer_due = input->next_scan = TIME_NEVER;
    take_turn(&input->work);
    on_turn_taken(&input->work, 0);
    return 0;
}

/* The files stay open across a reload, as a deleted one could not be opened again. */
static bool settle_input(void *state, const void *next) {
    struct tail *input = state;
    (void)next;
    input->is_settled = true;
    return !input->is_working;
}

static int open_input(const void *settings, struct batch_sink *sink, void **out, struct error *error) {
    struct tail *input = *out = memory_zeroed(sizeof *input);
    input->sink = sink;
    input->tracker = tracker_new(sink);
    input->waiter.resume = on_room;
    uv_timer_init(sink->loop, &input->timer);
    input->timer.data = input->work.data = input;
    return update_input(input, settings, error);
}

static void close_input(void *state) {
    struct tail *input = state;
    input->is_closing = true;
    budget_cancel(&input->waiter);
    update_watches(input, &(string_list){ 0 });
    if (!input->is_working)
        uv_close((uv_handle_t *)&input->timer, on_closed);
}

const struct input_kind tail_input = { "tail",
                                       "Files, through rotation",
                                       options,
                                       sizeof(struct tail_config),
                                       check,
                                       .open = open_input,
                                       .close = close_input,
                                       .settle = settle_input,
                                       .update = update_input };
