#include "inputs/lines/line_reader.h"

#include "core/base/log.h"
#include "core/base/utf8.h"
#include "core/text/regex.h"
#include "inputs/lines/container.h"
#include "inputs/lines/traces.h"
#include "inputs/lines/transcoder.h"

#define GROUP_MAX_LINES 2000

/* A line as the program wrote it, or several that belong together. */
struct entry {
    struct span text;
    bool is_wrapped, truncated;
    struct container_line wrapper; /* the wrapper of the entry's first piece */
};

/* An entry that is still being put together. */
struct draft {
    struct entry entry;
    struct buffer text, labels;
    bool is_open;
};

/* A place in the window where reading can resume, and what had been made of the bytes before it. */
struct mark {
    struct splitter splitter;
    size_t records;
};

struct line_reader {
    const struct line_config *config;
    size_t max_record_size;
    struct counters *counters;
    struct transcoder transcoder;
    bool joins, has_reported_encoding;
    struct regex *first_line;
    struct regex_matcher matcher;
    struct pattern_watch pattern_watch;
    struct buffer scratch, attrs;

    const struct line_window *window;
    struct batch *batch;
    struct span source_attrs[3]; /* plain, stdout, stderr */
    struct draft pieces[2], group;
    size_t group_lines, blank_lines;
    enum trace_phase phase;
    struct mark safe, clean; /* `clean` is the last point with no piece open */
    bool is_first_since_clean;
};

int line_check_encoding(const char *name, struct error *error) {
    return transcoder_check_encoding(name, error);
}

enum line_units line_config_units(const struct line_config *config) {
    return transcoder_units(config->encoding);
}

static int compile_first_line(const char *multiline, struct regex **out, struct error *error) {
    struct span pattern = span_of(multiline);
    size_t fault;
    if (multiline_mode_of(multiline) != MULTILINE_PATTERN)
        return 0;
    if (pattern.size > 2 && span_ends_with(pattern, SPAN("/")) && span_take(&pattern, '/'))
        pattern.size--;
    int status = regex_compile(pattern, 0, out, &fault, error);
    if (status < 0)
        error_point_at(error, pattern, fault);
    return status;
}

int line_check_multiline(const char *pattern, struct error *error) {
    struct regex *regex = NULL;
    int status = compile_first_line(pattern, &regex, error);
    regex_free(regex);
    return status;
}

struct line_reader *line_reader_new(const struct line_config *config, size_t max_record_size,
                                    struct counters *counters) {
    struct line_reader *reader = memory_zeroed(sizeof *reader);
    struct error checked_before;
    reader->config = config;
    reader->max_record_size = max_record_size;
    reader->counters = counters;
    reader->transcoder.encoding = config->encoding;
    reader->joins = multiline_mode_of(config->multiline) != MULTILINE_OFF;
    compile_first_line(config->multiline, &reader->first_line, &checked_before);
    return reader;
}

static void free_draft(struct draft *draft) {
    buffer_free(&draft->text);
    buffer_free(&draft->labels);
    draft->is_open = false;
}

void line_reader_free(struct line_reader *reader) {
    if (!reader)
        return;
    transcoder_free(&reader->transcoder);
    regex_free(reader->first_line);
    regex_matcher_free(&reader->matcher);
    buffer_free(&reader->scratch);
    buffer_free(&reader->attrs);
    free(reader);
}

size_t line_reader_max_window(const struct line_reader *reader) {
    return reader->max_record_size * 3 + 128 * KIB;
}

static struct span pack_source_attrs(struct line_reader *reader, const struct entry *entry) {
    struct span path = span_of(reader->window->path);
    reader->attrs.size = 0;
    attrs_append_string(&reader->attrs, SPAN("file"), path);
    if (entry->is_wrapped) {
        container_append_path_attrs(path, &reader->attrs);
        container_append_attrs(&entry->wrapper, &reader->attrs);
    }
    buffer_append(&reader->attrs, reader->window->input_attrs);
    return buffer_span(&reader->attrs);
}

static inline void emit(struct line_reader *reader, const struct entry *entry) {
    struct span text = entry->text, window = reader->window->bytes;
    if ((uintptr_t)text.data - (uintptr_t)window.data >= window.size)
        text = arena_copy(&reader->batch->arena, text);
    struct span *attrs = &reader->source_attrs[entry->is_wrapped ? 1 + entry->wrapper.is_stderr : 0];
    if (!attrs->size ||
        (entry->is_wrapped && entry->wrapper.labels.size && !span_equal(*attrs, pack_source_attrs(reader, entry))))
        *attrs = arena_copy(&reader->batch->arena, pack_source_attrs(reader, entry));
    struct record *record = batch_add(reader->batch, text);
    record->source_attrs = *attrs;
    record->truncated = entry->truncated;
    if (entry->is_wrapped)
        record->source_time = entry->wrapper.time;
}

static void extend_draft(struct draft *draft, const struct entry *entry) {
    if (!draft->is_open) {
        draft->entry = *entry;
        draft->text.size = draft->labels.size = 0;
        buffer_append(&draft->labels, entry->is_wrapped ? entry->wrapper.labels : SPAN(""));
        draft->entry.wrapper.labels = buffer_span(&draft->labels);
        draft->is_open = true;
    }
    buffer_append(&draft->text, entry->text);
    draft->entry.text = buffer_span(&draft->text);
    draft->entry.truncated |= entry->truncated;
}

static void close_group(struct line_reader *reader) {
    if (reader->group.is_open)
        emit(reader, &reader->group.entry);
    if (reader->group.is_open && reader->first_line)
        pattern_watch_record(&reader->pattern_watch, reader->group_lines, reader->config->multiline,
                             reader->window->path);
    reader->group.is_open = false;
}

/* A line on which the pattern gives up starts a record too: a split record misleads less than two that are joined. */
static bool is_first_line(struct line_reader *reader, struct span line) {
    regex_begin_record(&reader->matcher);
    reader->matcher.gave_up = 0;
    bool matches = regex_search(reader->first_line, line, &reader->matcher);
    if (reader->matcher.gave_up)
        counter_add(reader->counters, COUNTER_REGEX_LIMITED, 1);
    reader->pattern_watch.has_matched_here |= matches;
    return matches || reader->matcher.gave_up;
}

static bool continues_group(struct line_reader *reader, const struct entry *entry) {
    const struct entry *group = &reader->group.entry;
    if ((reader->first_line && is_first_line(reader, entry->text)) || !reader->group.is_open || group->truncated ||
        group->is_wrapped != entry->is_wrapped ||
        (entry->is_wrapped && group->wrapper.is_stderr != entry->wrapper.is_stderr) ||
        reader->group_lines >= GROUP_MAX_LINES ||
        group->text.size + reader->blank_lines + 1 + entry->text.size > reader->max_record_size)
        return false;
    return reader->first_line || trace_continues(&reader->phase, entry->text);
}

static void join(struct line_reader *reader, const struct entry *entry) {
    if (continues_group(reader, entry)) {
        for (size_t i = 0; i <= reader->blank_lines; i++)
            buffer_push(&reader->group.text, '\n');
        reader->group_lines++;
    } else {
        close_group(reader);
        if (reader->is_first_since_clean)
            reader->safe = (struct mark){ reader->clean.splitter, reader->batch->records.count };
        reader->phase = reader->first_line ? TRACE_NONE : trace_begin(entry->text);
        reader->group_lines = 1;
    }
    reader->blank_lines = 0;
    extend_draft(&reader->group, entry);
}

static inline void take_entry(struct line_reader *reader, const struct entry *entry) {
    size_t blanks = 0;
    while (blanks < entry->text.size && (entry->text.data[blanks] == ' ' || entry->text.data[blanks] == '\t'))
        blanks++;
    if (blanks == entry->text.size)
        reader->blank_lines++;
    else if (reader->joins)
        join(reader, entry);
    else
        emit(reader, entry);
    reader->is_first_since_clean = false;
}

static void close_pieces(struct line_reader *reader, struct draft *pieces) {
    if (pieces->is_open)
        take_entry(reader, &pieces->entry);
    pieces->is_open = false;
}

static void take_piece(struct line_reader *reader, struct entry *piece) {
    struct draft *pieces = &reader->pieces[piece->wrapper.is_stderr];
    piece->text = piece->wrapper.content;
    if (pieces->is_open && pieces->text.size + piece->text.size > reader->max_record_size) {
        pieces->entry.truncated = piece->truncated = true; /* Both parts are kept, and both are marked. */
        close_pieces(reader, pieces);
    }
    extend_draft(pieces, piece);
    if (!piece->wrapper.is_partial)
        close_pieces(reader, pieces);
}

static void report_encoding(struct line_reader *reader, struct span consumed) {
    if (utf8_is_valid(utf8_cut(consumed, consumed.size)))
        return;
    reader->has_reported_encoding = true;
    log_info(
        "%s has bytes that are not UTF-8. They are kept as they are; if the file is in another encoding, name it with "
        "`encoding:` (--encoding for import), such as windows-1252",
        reader->window->path);
}

static void read_lines(struct line_reader *reader, struct splitter *splitter) {
    bool is_utf8 = transcoder_is_needless(&reader->transcoder, splitter->state.units);
    for (struct raw_line line;;) {
        bool has_line = splitter_next(splitter, &line);
        if (has_line) {
            struct entry entry;
            entry.text =
                is_utf8 ? line.bytes : transcoder_convert(&reader->transcoder, splitter->state.units, line.bytes);
            entry.truncated = line.truncated;
            entry.is_wrapped = reader->config->unwrap && container_unwrap(entry.text, &reader->scratch, &entry.wrapper);
            if (entry.is_wrapped)
                take_piece(reader, &entry);
            else
                take_entry(reader, &entry);
        } else {
            for (size_t i = 0; i < COUNT_OF(reader->pieces) && reader->window->ending >= END_PIECES; i++)
                close_pieces(reader, &reader->pieces[i]);
            if (reader->window->ending >= END_GROUP)
                close_group(reader);
        }
        if (!reader->pieces[0].is_open && !reader->pieces[1].is_open) {
            *(reader->group.is_open ? &reader->clean : &reader->safe) =
                (struct mark){ *splitter, reader->batch->records.count };
            reader->is_first_since_clean = reader->group.is_open;
        }
        if (!has_line || (reader->window->enough_records && reader->safe.records >= reader->window->enough_records))
            return;
    }
}

size_t line_reader_read(struct line_reader *reader, const struct line_window *window, struct line_state *state,
                        struct batch *batch) {
    struct splitter splitter = { .rest = window->bytes,
                                 .state = *state,
                                 .max_size = reader->max_record_size,
                                 .is_final = window->ending == END_LINE,
                                 .is_crowded = window->has_more };
    if (!window->bytes.size || !splitter_begin(&splitter, line_config_units(reader->config)))
        return 0;
    reader->window = window;
    reader->batch = batch;
    reader->safe = (struct mark){ splitter, batch->records.count };
    reader->is_first_since_clean = false;
    pattern_watch_begin(&reader->pattern_watch);
    memset(reader->source_attrs, 0, sizeof reader->source_attrs);
    read_lines(reader, &splitter);
    batch->records.count = reader->safe.records;
    size_t consumed = window->bytes.size - reader->safe.splitter.rest.size;
    if (consumed)
        *state = reader->safe.splitter.state;
    counter_add(reader->counters, COUNTER_HOLE_BYTES, reader->safe.splitter.hole_bytes);
    if (!reader->has_reported_encoding && !reader->config->encoding && state->units == UNITS_BYTES && !state->discards)
        report_encoding(reader, span_first(window->bytes, consumed));
    free_draft(&reader->group);
    for (size_t i = 0; i < COUNT_OF(reader->pieces); i++)
        free_draft(&reader->pieces[i]);
    return consumed;
}
