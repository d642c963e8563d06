#include "inputs/journal/entry.h"

#include "core/record/syslog_names.h"
#include "core/text/number.h"

/* Fields that take the names which the other inputs use. The rest keep their own. */
static const char *const renamed[][2] = {
    { "_HOSTNAME", "host" }, { "SYSLOG_IDENTIFIER", "app" }, { "_PID", "pid" }, { "_SYSTEMD_UNIT", "unit" }
};

/* Whether the entry has one of the values that `matches` gives for this field. */
static bool has_listed_value(sd_journal *journal, const string_list *matches, struct span field) {
    const void *data;
    libsystemd.sd_journal_restart_data(journal);
    for (size_t size; libsystemd.sd_journal_enumerate_available_data(journal, &data, &size) > 0;) {
        struct span pair = { data, size };
        if (span_at(pair, field.size) != '=' || !span_starts_with(pair, field))
            continue;
        VECTOR_EACH (match, matches)
            if (span_equal(pair, span_of(*match)))
                return true;
    }
    return false;
}

bool journal_entry_matches(const struct journal_file *file, const string_list *matches) {
    VECTOR_EACH (match, matches)
        if (!has_listed_value(file->journal, matches, span_until(span_of(*match), '=')))
            return false;
    return true;
}

static int64_t from_microseconds(uint64_t time) {
    return time && time < INT64_MAX / 1000 ? (int64_t)time * 1000 : TIME_UNKNOWN;
}

static void add_field(struct buffer *attrs, struct span key, struct span value, struct record *record) {
    uint64_t number;
    bool is_number = number_parse_unsigned(value, &number);
    if (is_number && span_equal(key, SPAN("_SOURCE_REALTIME_TIMESTAMP")) && from_microseconds(number) != TIME_UNKNOWN) {
        record->source_time = from_microseconds(number);
    } else if (is_number && number < SYSLOG_SEVERITY_COUNT && span_equal(key, SPAN("PRIORITY"))) {
        record->level = level_from_syslog((unsigned)number);
        attrs_append_string(attrs, SPAN("severity"), span_of(syslog_severity_names[number]));
    } else if (is_number && number < SYSLOG_FACILITY_COUNT && span_equal(key, SPAN("SYSLOG_FACILITY"))) {
        attrs_append_string(attrs, SPAN("facility"), span_of(syslog_facility_names[number]));
    } else {
        for (size_t i = 0; i < COUNT_OF(renamed); i++)
            key = span_equal(key, span_of(renamed[i][0])) ? span_of(renamed[i][1]) : key;
        attrs_append_string(attrs, key, value);
    }
}

void journal_entry_add(const struct journal_file *file, const struct batch_sink *sink, struct buffer *attrs,
                       struct batch *batch) {
    struct record *record = batch_add(batch, SPAN(""));
    SCOPED_BUFFER struct buffer command = { 0 };
    bool has_app = false;
    int status;
    const void *data;
    record->source_time = from_microseconds(file->next.realtime);
    libsystemd.sd_journal_restart_data(file->journal);
    attrs->size = 0;
    for (size_t size; (status = libsystemd.sd_journal_enumerate_available_data(file->journal, &data, &size)) > 0;) {
        struct span value = { data, size }, key = span_split(&value, '=');
        has_app |= span_equal(key, SPAN("SYSLOG_IDENTIFIER"));
        if (span_equal(key, SPAN("_COMM")))
            buffer_append(&command, value);
        if (span_equal(key, SPAN("MESSAGE")) && !record->message.size)
            record->message = arena_copy(&batch->arena, value);
        else if (attrs->size <= MAX(sink->max_record_size, MIB))
            add_field(attrs, key, value, record);
        else
            record->truncated = true;
    }
    record->truncated |= status < 0; /* A damaged field ends the entry. */
    if (!has_app && command.size)
        attrs_append_string(attrs, SPAN("app"), buffer_span(&command));
    record->attrs = arena_copy(&batch->arena, buffer_span(attrs));
    record->source_attrs = sink->attrs;
}
