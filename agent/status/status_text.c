/* Lays the status out as the tables and notes that `logyard status` prints. */
#include "agent/status/status.h"

#include "agent/print/table.h"
#include "core/base/utf8.h"
#include "core/runtime/counters.h"
#include "core/text/json.h"
#include "core/text/number.h"

static struct span text_of(struct span object, const char *key) {
    struct json_value value = json_member(object, span_of(key));
    return value.kind == JSON_IS_NULL ? SPAN("-") : value.text;
}

static uint64_t number_of(struct span object, const char *key) {
    uint64_t number = 0;
    number_parse_unsigned(text_of(object, key), &number);
    return number;
}

static void append_headline(struct span json, struct buffer *out) {
    SCOPED_BUFFER struct buffer scratch = { 0 };
    struct json_value path = json_member(json, SPAN("data_dir"));
    struct span memory = text_of(json, "memory");
    bool is_running = span_equal(text_of(json, "running"), SPAN("true"));
    if (is_running)
        buffer_format(out, "agent   running since %.*s, process %.*s\nmemory  %s queued, of %s\n",
                      SPAN_FORMAT(text_of(json, "started")), SPAN_FORMAT(text_of(json, "pid")),
                      number_size_text(number_of(memory, "queued") + number_of(memory, "unfinished")).text,
                      number_size_text(number_of(memory, "limit")).text);
    else
        buffer_format(out, "agent   not running%s\n",
                      number_of(json, "pid") ? "; the counters are from the last run" : "");
    buffer_append(out, SPAN("data    "));
    utf8_append_printable(out, json_text(&path, &scratch), false);
    if (is_running && json_member(json, SPAN("stalled")).kind == JSON_IS_STRING)
        buffer_format(out, "\nSTALLED cannot write: %.*s", SPAN_FORMAT(text_of(json, "stalled")));
    buffer_append(out, SPAN("\n"));
}

static void append_stores(struct span stores, struct buffer *out) {
    SCOPED_TABLE struct table table = table_new("STORE TYPE >RECORDS >SIZE >TEXT >CHUNKS OLDEST NEWEST");
    struct json_walk walk = json_walk(stores);
    for (struct json_value name, store; json_next(&walk, &name, &store);) {
        table_add(&table, name.text);
        table_add(&table, text_of(store.text, "type"));
        table_add(&table, text_of(store.text, "records"));
        table_add(&table, span_of(number_size_text(number_of(store.text, "bytes")).text));
        table_add(&table, span_of(number_size_text(number_of(store.text, "text_bytes")).text));
        table_add(&table, text_of(store.text, "chunks"));
        table_add(&table, text_of(store.text, "oldest"));
        table_add(&table, text_of(store.text, "newest"));
    }
    table_append_section(&table, out);
}

static void append_notes(struct span input, struct span notes, struct buffer *out) {
    SCOPED_BUFFER struct buffer scratch = { 0 };
    struct json_walk walk = json_walk(notes);
    for (struct json_value note; notes.size && json_next(&walk, NULL, &note);) {
        buffer_format(out, "  %.*s: ", SPAN_FORMAT(input));
        utf8_append_printable(out, json_text(&note, &scratch), false);
        buffer_push(out, '\n');
    }
}

static void append_inputs(struct span inputs, struct buffer *out) {
    SCOPED_BUFFER struct buffer notes = { 0 };
    SCOPED_TABLE struct table table = table_new("INPUT TYPE >RECEIVED >SIZE WHERE");
    struct json_walk walk = json_walk(inputs);
    for (struct json_value name, input, place; json_next(&walk, &name, &input);) {
        SCOPED_BUFFER struct buffer places = { 0 };
        for (struct json_walk list = json_walk(text_of(input.text, "places")); json_next(&list, NULL, &place);) {
            buffer_append(&places, places.size ? SPAN(", ") : SPAN(""));
            json_unescape(&places, place.text);
        }
        table_add(&table, name.text);
        table_add(&table, text_of(input.text, "type"));
        table_add(&table, text_of(input.text, "received"));
        table_add(&table, span_of(number_size_text(number_of(input.text, "received_bytes")).text));
        if (span_equal(text_of(input.text, "type"), SPAN("tail")))
            buffer_format(&places, " (%.*s matched)", SPAN_FORMAT(text_of(input.text, "files")));
        table_add(&table, buffer_span(&places));
        append_notes(name.text, json_member(input.text, SPAN("notes")).text, &notes);
    }
    table_append_section(&table, out);
    buffer_append(out, buffer_span(&notes));
}

static void append_outputs(struct span outputs, struct buffer *out) {
    SCOPED_TABLE struct table table = table_new("OUTPUT TYPE STORE STATE >SENT >LAG >BEHIND WHERE");
    SCOPED_BUFFER struct buffer errors = { 0 }, scratch = { 0 };
    struct json_walk walk = json_walk(outputs);
    for (struct json_value name, output; json_next(&walk, &name, &output);) {
        static const char *const keys[] = { "type", "store", "state", "sent", "lag_records" };
        struct json_value place = json_member(output.text, SPAN("place")),
                          error = json_member(output.text, SPAN("last_error"));
        SCOPED_MEMORY char *behind =
            memory_format("%.*ss", SPAN_FORMAT(span_until(text_of(output.text, "lag_seconds"), '.')));
        table_add(&table, name.text);
        for (size_t i = 0; i < COUNT_OF(keys); i++)
            table_add(&table, text_of(output.text, keys[i]));
        table_add(&table, span_of(behind));
        table_add(&table, json_text(&place, &scratch));
        if (error.kind != JSON_IS_STRING)
            continue;
        buffer_format(&errors, "  %.*s: last error, at %.*s: ", SPAN_FORMAT(name.text),
                      SPAN_FORMAT(text_of(output.text, "last_error_time")));
        utf8_append_printable(&errors, json_text(&error, &scratch), false);
        buffer_push(&errors, '\n');
    }
    table_append_section(&table, out);
    buffer_append(out, buffer_span(&errors));
}

/*
 * Appends the counters that are not zero and count a loss, or explain why a record is not as its sender would expect.
 */
static void append_losses(struct span json, struct buffer *out) {
    SCOPED_TABLE struct table table = table_new("COUNTER >COUNT WHERE MEANING");
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++) {
        const struct counter_spec *spec = &counter_specs[counter];
        SCOPED_BUFFER struct buffer where = { 0 }, count = { 0 };
        struct span section = text_of(json, counter_sections[spec->owner]);
        uint64_t total = spec->owner == COUNTED_PER_API ? number_of(section, spec->name) : 0;
        bool has_owner = spec->owner != COUNTED_PER_OUTPUT;
        struct json_walk walk = json_walk(section);
        buffer_append(&where, total ? SPAN("api") : SPAN(""));
        for (struct json_value name, owner; spec->owner != COUNTED_PER_API && json_next(&walk, &name, &owner);) {
            has_owner = true;
            total += number_of(owner.text, spec->name);
            if (number_of(owner.text, spec->name))
                buffer_format(&where, "%s%.*s", where.size ? ", " : "", SPAN_FORMAT(name.text));
        }
        if (!has_owner || (spec->sort != COUNTS_LOSS && !(spec->sort == COUNTS_NOTICE && total)))
            continue;
        number_append(&count, total);
        table_add(&table, span_of(spec->name));
        table_add(&table, buffer_span(&count));
        table_add(&table, total ? buffer_span(&where) : SPAN("-"));
        table_add(&table, span_of(spec->help));
    }
    table_append_section(&table, out);
}

void status_append_text(struct span json, struct buffer *out) {
    append_headline(json, out);
    append_stores(text_of(json, "stores"), out);
    append_inputs(text_of(json, "inputs"), out);
    append_outputs(text_of(json, "outputs"), out);
    if (number_of(json, "pid"))
        append_losses(json, out);
}
