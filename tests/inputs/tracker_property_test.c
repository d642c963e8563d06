/*
 * Drives the tracker through random histories of real files, and checks every line against what was written. The test
 * keeps the clock, and plays the store: it holds the batches, and a crash drops the last few of them.
 * LOGYARD_HISTORIES says how many histories to run, and LOGYARD_HISTORY runs one alone and prints its steps.
 */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>
#include <zlib.h>

#include "core/base/file.h"
#include "inputs/tail/tracker.h"
#include "storage/write/positions.h"
#include "tests/support/dice.h"
#include "tests/support/scratch.h"

#define LOG_COUNT 2
#define MAX_GENERATIONS 64

struct generation {
    char path[64];
    struct buffer text;
    bool is_packed;
};

/* One followed name. Its last generation is the live file. */
struct log {
    char letter;
    struct generation generations[MAX_GENERATIONS];
    size_t first, count, lines, banners;
    struct buffer unwritten; /* the second half of a line */
    bool has_late_lines;
};

struct world {
    struct dice dice;
    size_t number;
    bool is_verbose, names_by_date, has_banner;
    bool is_harsh; /* several things may happen to a file between two scans, and leave too little evidence */
    int64_t time;
    struct log logs[LOG_COUNT];

    struct tail_config config;
    struct batch_sink sink;
    struct tracker *tracker; /* NULL while the agent is stopped */
    VECTOR(struct batch *) stored;
    size_t synced;
};

static struct world world;

#define STEP(...) (world.is_verbose ? printf(__VA_ARGS__), puts("") : 0)

static bool chance(size_t one_in) {
    return roll(&world.dice, one_in) == 0;
}

/* The agent. */

static void load_positions(struct batch_sink *sink, struct batch *out) {
    struct positions positions = { 0 };
    (void)sink;
    VECTOR_EACH (batch, &world.stored)
        VECTOR_EACH (position, &(*batch)->positions)
            positions_set(&positions, *position);
    positions_copy(&positions, SPAN("app/"), out);
    positions_free(&positions);
}

static struct tail_turn take_turn(bool scans, bool may_read) {
    struct tail_turn turn = { .now = world.time, .wall_time = world.time, .scans = scans, .may_read = may_read };
    tracker_take_turn(world.tracker, &turn);
    STEP("%8.3f turn%s%s: %zu records", (double)(world.time % (1000 * SECOND)) / SECOND,
         turn.has_scanned ? ", scan" : "", may_read ? "" : ", paused", turn.batch ? turn.batch->records.count : 0);
    if (turn.batch)
        VECTOR_PUSH(&world.stored, turn.batch);
    if (turn.batch && turn.batch->needs_checkpoint)
        world.synced = world.stored.count;
    string_list_free(&turn.directories);
    string_list_free(&turn.notes);
    return turn;
}

static void start(void) {
    STEP("start");
    world.tracker = tracker_new(&world.sink);
    tracker_configure(world.tracker, &world.config);
    take_turn(true, false);
}

static void stop(void) {
    size_t lost = chance(2) ? 0 : roll(&world.dice, MIN(world.stored.count - world.synced, 3) + 1);
    STEP("stop, losing %zu batches", lost);
    tracker_free(world.tracker);
    world.tracker = NULL;
    while (lost--)
        batch_free(world.stored.items[--world.stored.count]);
    world.synced = world.stored.count;
}

/* Lets a running agent do all that it has to, which takes a few seconds at most. */
static void catch_up(void) {
    for (int64_t end = world.time + 11 * SECOND; world.time < end;) {
        struct tail_turn turn = take_turn(true, true);
        world.time += turn.has_backlog || !turn.next_turn ? MILLISECOND : 2 * SECOND;
    }
    world.synced = world.stored.count;
}

/* Between two steps of one rotation, the agent may get a look in. */
static void pause_briefly(void) {
    world.time += (int64_t)(1 + roll(&world.dice, 50)) * MILLISECOND;
    if (world.tracker && chance(3))
        take_turn(!chance(4), !chance(4));
}

/* The files. */

static void stamp(const char *path, int64_t time) {
    struct timespec times[2] = { { time / SECOND, time % SECOND }, { time / SECOND, time % SECOND } };
    cr_assert_eq(utimensat(AT_FDCWD, path, times, 0), 0, "%s", path);
}

static void note_directory_change(void) {
    stamp("logs", world.time += MILLISECOND);
}

static void write_at(const char *path, struct span bytes, size_t offset, int flags) {
    SCOPED_FD int fd = open(path, O_WRONLY | flags, 0644);
    cr_assert_eq(pwrite(fd, bytes.data, bytes.size, (off_t)offset), (ssize_t)bytes.size, "%s", path);
    stamp(path, world.time += MILLISECOND);
    if (flags & O_CREAT)
        note_directory_change();
}

static void add_text(struct generation *file, struct span bytes) {
    write_at(file->path, bytes, file->text.size, 0);
    buffer_append(&file->text, bytes);
}

static void make_lines(struct log *log, size_t count, struct buffer *out) {
    while (count--)
        buffer_format(out, "%c %zu %.*s\n", log->letter, ++log->lines, (int)roll(&world.dice, 40),
                      "and some words, to vary the length of it");
}

static struct generation *live(struct log *log) {
    return &log->generations[log->count - 1];
}

static void finish_line(struct log *log) {
    if (log->unwritten.size)
        add_text(live(log), buffer_span(&log->unwritten));
    log->unwritten.size = 0;
}

static void append(struct log *log) {
    static const size_t counts[] = { 1, 1, 3, 20, 200, 1000 };
    SCOPED_BUFFER struct buffer lines = { 0 };
    finish_line(log);
    if (world.has_banner && !live(log)->text.size) {
        for (size_t i = 0; i < 30; i++)
            buffer_format(&lines, "# a banner that each file starts with, longer than a head\n");
        log->banners += 30;
    }
    make_lines(log, 1 + roll(&world.dice, PICK(&world.dice, counts)), &lines);
    size_t held = chance(5) ? 1 + roll(&world.dice, 3) : 0;
    STEP("append to %s up to line %zu, less %zu bytes", live(log)->path, log->lines, held);
    buffer_append(&log->unwritten, span_skip(buffer_span(&lines), lines.size - held));
    add_text(live(log), span_first(buffer_span(&lines), lines.size - held));
}

static void rename_to(struct generation *file, const char *path) {
    STEP("rename %s to %s", file->path, path);
    cr_assert_eq(rename(file->path, path), 0);
    snprintf(file->path, sizeof file->path, "%s", path);
    note_directory_change();
}

/* Makes room among the rotated names, and returns the one for the generation that is live. */
static const char *next_name(struct log *log) {
    finish_line(log);
    if (world.names_by_date)
        return text("logs/%c.log.20261221-%06zu", log->letter, log->count);
    for (size_t i = log->first; i + 1 < log->count; i++) {
        struct generation *file = &log->generations[i];
        rename_to(file, text("logs/%c.log.%zu%s", log->letter, log->count - i, file->is_packed ? ".gz" : ""));
        pause_briefly();
    }
    return text("logs/%c.log.1", log->letter);
}

static void begin_generation(struct log *log) {
    log->count++;
    snprintf(live(log)->path, sizeof live(log)->path, "logs/%c.log", log->letter);
    write_at(live(log)->path, SPAN(""), 0, O_CREAT | O_TRUNC);
}

static void rotate_by_rename(struct log *log) {
    struct generation *old = live(log);
    rename_to(old, next_name(log));
    pause_briefly();
    begin_generation(log);
    if (chance(4)) {
        STEP("preallocate %s", live(log)->path);
        cr_assert_eq(truncate(live(log)->path, 1 << (8 + roll(&world.dice, 13))), 0);
        stamp(live(log)->path, world.time);
    }
    if (chance(4) && old->text.size) {
        SCOPED_BUFFER struct buffer lines = { 0 };
        pause_briefly();
        make_lines(log, 2, &lines);
        STEP("write late to %s up to line %zu", old->path, log->lines);
        add_text(old, buffer_span(&lines));
        log->has_late_lines = true;
    }
}

static void rotate_by_copy(struct log *log) {
    const char *path = next_name(log);
    struct span bytes = buffer_span(&live(log)->text);
    STEP("copy %s to %s, and truncate it", live(log)->path, path);
    write_at(path, span_first(bytes, 4096), 0, O_CREAT);
    pause_briefly();
    write_at(path, bytes, 0, 0);
    pause_briefly();
    snprintf(live(log)->path, sizeof live(log)->path, "%s", path);
    begin_generation(log);
}

static void pack(struct log *log) {
    struct generation *file = &log->generations[log->first + roll(&world.dice, log->count - log->first)];
    struct stat info;
    if (file == live(log) || file->is_packed)
        return;
    gzFile packer = gzopen("packed", "w1");
    gzwrite(packer, file->text.data, (unsigned)file->text.size);
    gzclose(packer);
    struct span packed = read_file("packed");
    const char *path = text("%s.gz", file->path);
    bool keeps_time = !world.names_by_date || chance(2);
    STEP("compress %s%s", file->path, keeps_time ? ", keeping its time" : "");
    write_at(path, span_first(packed, roll(&world.dice, packed.size)), 0, O_CREAT);
    pause_briefly();
    write_at(path, packed, 0, 0);
    if (stat(file->path, &info) == 0 && keeps_time)
        stamp(path, info.st_mtim.tv_sec * SECOND + info.st_mtim.tv_nsec);
    pause_briefly();
    unlink(file->path);
    note_directory_change();
    snprintf(file->path, sizeof file->path, "%s", path);
    file->is_packed = true;
}

/* As rsync does. A file of one line is left alone, as that much equal text is rightly stored twice. */
static void replace_by_longer_copy(struct log *log) {
    struct generation *file = live(log);
    if (count_of(buffer_string(&file->text), "\n") < 2 || !world.tracker)
        return;
    if (world.is_harsh) /* Half a line is taken as it is once its file has been out of reach for rotate_wait. */
        finish_line(log);
    catch_up();
    buffer_append(&file->text, buffer_span(&log->unwritten));
    log->unwritten.size = 0;
    make_lines(log, 1, &file->text);
    STEP("replace %s by a copy that goes up to line %zu", file->path, log->lines);
    write_at("logs/.copy", buffer_span(&file->text), 0, O_CREAT);
    cr_assert_eq(rename("logs/.copy", file->path), 0);
    if (!world.is_harsh)
        take_turn(true, chance(2));
}

/* Files are deleted only once they have been read, as nothing else could keep their lines. */
static void delete_oldest(struct log *log) {
    if (!world.tracker || log->first + 1 >= log->count)
        return;
    catch_up();
    STEP("delete %s", log->generations[log->first].path);
    unlink(log->generations[log->first++].path);
    note_directory_change();
    catch_up();
}

/* The directory is covered by an empty one for a while, as before a late mount. */
static void vanish_and_return(void) {
    for (size_t i = 0; i < LOG_COUNT; i++)
        finish_line(&world.logs[i]);
    if (!world.is_harsh && !world.tracker)
        start();
    if (!world.is_harsh)
        catch_up();
    if (!world.is_harsh && world.sink.max_open_files == 1)
        stop();
    STEP("vanish");
    cr_assert(rename("logs", "away") == 0 && mkdir("logs", 0755) == 0);
    note_directory_change();
    for (size_t rounds = roll(&world.dice, 3); rounds--; world.time += (int64_t)roll(&world.dice, 48) * HOUR) {
        if (world.tracker && chance(2))
            stop();
        if (!world.tracker)
            start();
        catch_up();
    }
    STEP("return");
    cr_assert_eq(rename("away", "logs"), 0);
}

static void take_step(void) {
    struct log *log = &world.logs[roll(&world.dice, LOG_COUNT)];
    size_t choice = roll(&world.dice, 40);
    if (choice < 14)
        append(log);
    else if (choice < 18)
        rotate_by_rename(log);
    else if (choice < 21)
        rotate_by_copy(log);
    else if (choice < 25)
        pack(log);
    else if (choice < 26)
        replace_by_longer_copy(log);
    else if (choice < 27)
        delete_oldest(log);
    else if (choice < 28)
        vanish_and_return();
    else if (choice < 32)
        world.tracker ? stop() : start();
    else if (choice < 34 && world.tracker)
        catch_up();
    else if (world.tracker)
        take_turn(!chance(4), !chance(4));
    world.time += chance(30) ? 2 * HOUR : (int64_t)roll(&world.dice, chance(4) ? 3000 : 50) * MILLISECOND;
}

/* The check. */

/* Even then, a line may be stored twice only if the operator is told. */
static bool may_repeat(void) {
    return world.is_harsh && counter_get(&world.sink.counters, COUNTER_LOOKALIKES);
}

static void check_log(const struct log *log) {
    SCOPED_MEMORY bool *is_stored = memory_zeroed(log->lines + 1);
    size_t count = 0, last = 0;
    /* A file of which only the banner is known may be taken for another generation, which changes only the order. */
    bool is_ordered = !log->has_late_lines && !world.is_harsh && !world.has_banner;
    VECTOR_EACH (batch, &world.stored)
        VECTOR_EACH (record, &(*batch)->records) {
            size_t line = record->message.data[0] == log->letter ? strtoul(record->message.data + 2, NULL, 10) : 0;
            if (line > log->lines)
                cr_assert_fail("history %zu: line %c %zu was never written", world.number, log->letter, line);
            if (line && is_stored[line] && !may_repeat())
                cr_assert_fail("history %zu: line %c %zu is stored twice", world.number, log->letter, line);
            if (line && line < last && is_ordered)
                cr_assert_fail("history %zu: line %c %zu comes after %zu", world.number, log->letter, line, last);
            last = line ? line : last;
            count += line && !is_stored[line];
            is_stored[line] = true;
        }
    for (size_t line = 1; count < log->lines; line++)
        cr_assert(is_stored[line], "history %zu: line %c %zu is lost", world.number, log->letter, line);
}

static void check_all(void) {
    size_t records = 0, expected = 0, bytes = 0, expected_bytes = 0;
    VECTOR_EACH (batch, &world.stored)
        VECTOR_EACH (record, &(*batch)->records) {
            records++;
            bytes += record->message.size + 1;
        }
    for (const struct log *log = world.logs; log < world.logs + LOG_COUNT; log++) {
        check_log(log);
        expected += log->lines + log->banners;
        for (size_t i = 0; i < log->count; i++)
            expected_bytes += log->generations[i].text.size;
    }
    cr_assert(may_repeat() ? records >= expected : records == expected && bytes == expected_bytes,
              "history %zu: %zu records of %zu bytes, not %zu of %zu", world.number, records, bytes, expected,
              expected_bytes);
    cr_assert(world.is_harsh || !counter_get(&world.sink.counters, COUNTER_GAPS), "history %zu has a gap",
              world.number);
}

static void run_history(size_t number, bool is_verbose) {
    world = (struct world){ .dice = dice_seeded(number), number, is_verbose, .time = 1797811200 * SECOND };
    world.names_by_date = chance(2);
    world.has_banner = chance(3);
    world.is_harsh = chance(3);
    world.config = (struct tail_config){ .lines = { NULL, "off", true },
                                         .line_timeout = 365 * DAY,
                                         .multiline_timeout = SECOND,
                                         .rotate_wait = 5 * SECOND,
                                         .max_pinned = UINT32_MAX };
    world.sink = (struct batch_sink){ .name = "app",
                                      .max_record_size = 64 * KIB,
                                      .max_open_files = chance(3) ? 1 : 100,
                                      .data_dir = "data",
                                      .load_positions = load_positions };
    VECTOR_PUSH(&world.config.paths, memory_string(chance(2) ? SPAN("logs/*.log") : SPAN("logs/*")));
    STEP("%s, %zu descriptors%s%s", world.config.paths.items[0], world.sink.max_open_files,
         world.has_banner ? ", banners" : "", world.is_harsh ? ", harsh" : "");
    mkdir("logs", 0755);
    start();
    for (size_t i = 0; i < LOG_COUNT; i++) {
        world.logs[i].letter = (char)('a' + i);
        begin_generation(&world.logs[i]);
    }
    for (size_t steps = roll(&world.dice, MAX_GENERATIONS - 1); steps--;)
        take_step();
    if (!world.tracker)
        start();
    for (size_t i = 0; i < LOG_COUNT; i++)
        finish_line(&world.logs[i]);
    catch_up();
    check_all();
    stop();
    VECTOR_EACH (batch, &world.stored)
        batch_free(*batch);
    for (struct log *log = world.logs; log < world.logs + LOG_COUNT; log++) {
        buffer_free(&log->unwritten);
        while (log->count)
            buffer_free(&log->generations[--log->count].text);
    }
    VECTOR_FREE(&world.stored);
    string_list_free(&world.config.paths);
    remove_tree("logs");
}

Test(tracker, stores_every_line_of_a_random_history_once) {
    const char *count = getenv("LOGYARD_HISTORIES"), *only = getenv("LOGYARD_HISTORY");
    scratch_dir(); /* On a disk, unlike in /dev/shm, inodes are soon used again. */
    if (only)
        run_history(strtoul(only, NULL, 10), true);
    else
        cr_assert(freopen("warnings", "w", stderr));
    for (size_t number = 0; !only && number < (count ? strtoul(count, NULL, 10) : 500); number++)
        run_history(number, false);
}
