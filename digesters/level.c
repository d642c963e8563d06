/* Finds a record's level in an attribute, a JSON key, the line's header or a key=value pair, in that order. */
#include "core/formats/pairs.h"
#include "core/record/field.h"
#include "core/text/number.h"
#include "digesters/digester.h"

static bool is_level_key(struct span key) {
    static const char keys[][12] = { "level",      "severity",  "lvl",       "loglevel", "levelname",
                                     "level_name", "log.level", "log_level", "@level" };
    char first = ascii_lower(span_at(key, 0));
    if (first != 'l' && first != 's' && first != '@')
        return false;
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        if (key.size < sizeof keys[i] && !keys[i][key.size] &&
            span_equal_caseless(key, (struct span){ keys[i], key.size }))
            return true;
    return false;
}

/* pino and bunyan write 10 for trace up to 60 for fatal. Smaller numbers mean different things to each program. */
static enum level from_value(struct span value) {
    uint64_t number;
    if (number_parse_unsigned(value, &number) && number >= 10 && number <= 60 && number % 10 == 0)
        return (enum level)MIN(number / 10, LEVEL_ERROR);
    return span_equal(value, SPAN("dpanic")) ? LEVEL_ERROR : level_from_word(value);
}

static enum level from_attrs(struct span attrs) {
    enum level level = LEVEL_UNKNOWN;
    for (struct attr attr; !level && attrs_next(&attrs, &attr);)
        if (is_level_key(attr.key))
            level = from_value(attr.value);
    return level;
}

static enum level from_json(struct span object) {
    struct json_walk walk = json_walk(object);
    enum level level = LEVEL_UNKNOWN;
    for (struct json_value key, value; !level && object.size && json_next(&walk, &key, &value);)
        if (is_level_key(key.text))
            level = from_value(value.text);
    return level;
}

static enum level from_pairs(struct span text) {
    enum level level = LEVEL_UNKNOWN;
    for (struct pair pair; !level && pairs_next(&text, &pair);)
        if (is_level_key(pair.key))
            level = level_from_word(pair.value.text);
    return level;
}

static enum level from_text(struct span text, struct header_memory *memory) {
    text = span_trim_start(text);
    if (span_at(text, 0) == '{' && field_json_part(text).data == text.data)
        return from_json(text);
    enum level level = line_header_level(text, memory);
    if (level)
        return level;
    level = from_pairs(text);
    return level ? level : from_json(field_json_part(text));
}

void digest_level(struct record *record, struct digest_context *context) {
    if (record->source_attrs.data != context->source_attrs.data ||
        record->source_attrs.size != context->source_attrs.size) {
        context->source_attrs = record->source_attrs;
        context->source_level = from_attrs(record->source_attrs);
    }
    record->level = record->attrs.size ? from_attrs(record->attrs) : LEVEL_UNKNOWN;
    if (!record->level)
        record->level = context->source_level ? context->source_level : from_text(record->message, &context->header);
}
