#include "inputs/object_mapper.h"

#define UNLISTED SIZE_MAX

struct findings {
    size_t message_rank;
    struct json_value message;
    int64_t time;
    bool is_cut, has_ignored;
};

typedef void member_visitor(struct object_mapper *mapper, const struct json_value *value, struct findings *found);

static size_t rank_in(struct span list, const struct buffer *path) {
    for (size_t rank = 0; list.size; rank++)
        if (span_equal(span_split(&list, ','), buffer_span(path)))
            return rank;
    return UNLISTED;
}

/* Visits each member that is no object, with its whole key in `mapper->path`. */
static void walk(struct object_mapper *mapper, struct span object, member_visitor *visit, struct findings *found) {
    size_t prefix = mapper->path.size;
    struct json_walk members = json_walk(object);
    for (struct json_value key, value; json_next(&members, &key, &value); mapper->path.size = prefix) {
        buffer_append(&mapper->path, json_text(&key, &mapper->scratch));
        bool is_ignored = rank_in(mapper->ignored_keys, &mapper->path) != UNLISTED;
        found->has_ignored |= is_ignored;
        if (is_ignored || value.kind == JSON_IS_NULL)
            continue;
        if (value.kind == JSON_IS_OBJECT) {
            buffer_push(&mapper->path, '.');
            walk(mapper, value.text, visit, found);
        } else {
            visit(mapper, &value, found);
        }
    }
}

static void seek_message(struct object_mapper *mapper, const struct json_value *value, struct findings *found) {
    size_t rank = rank_in(mapper->message_keys, &mapper->path);
    if (rank < found->message_rank) {
        found->message_rank = rank;
        found->message = *value;
    }
}

/* A time that cannot be read stays an attribute. */
static void take_member(struct object_mapper *mapper, const struct json_value *value, struct findings *found) {
    struct span text = json_text(value, &mapper->scratch);
    if (found->message_rank != UNLISTED && value->text.data == found->message.text.data)
        return;
    if (found->time == TIME_UNKNOWN && rank_in(mapper->time_keys, &mapper->path) != UNLISTED) {
        if ((found->time = decoding_read_time(mapper->decoding, text)) != TIME_UNKNOWN)
            return;
        /* VictoriaLogs takes "", "0" and "-" for the present time, so they are not odd. */
        if (text.size && !span_equal(text, SPAN("0")) && !span_equal(text, SPAN("-")))
            decoding_note(mapper->decoding, "a time is neither a date nor a number since 1970, and is kept as text");
    }
    if (found->message_rank != UNLISTED && !(found->is_cut = mapper->attrs.size > mapper->decoding->max_attrs_size))
        attrs_append_string(&mapper->attrs, buffer_span(&mapper->path), text);
}

static void copy_member(struct object_mapper *mapper, const struct json_value *value, struct findings *found) {
    struct span quote = value->kind == JSON_IS_STRING ? SPAN("\"") : SPAN("");
    if ((found->is_cut = mapper->attrs.size > mapper->decoding->max_attrs_size))
        return;
    json_append_key(&mapper->attrs, buffer_span(&mapper->path));
    buffer_append(&mapper->attrs, quote);
    buffer_append(&mapper->attrs, value->text);
    buffer_append(&mapper->attrs, quote);
}

/* An object that is its own message is written anew, with dotted keys, if members have to be left out. */
static struct span copy_message(struct object_mapper *mapper, struct span object, struct findings *found) {
    struct arena *arena = &mapper->decoding->batch->arena;
    if (found->message_rank != UNLISTED || !found->has_ignored)
        return arena_copy(arena,
                          found->message_rank == UNLISTED ? object : json_text(&found->message, &mapper->scratch));
    buffer_push(&mapper->attrs, '{');
    walk(mapper, object, copy_member, found);
    buffer_push(&mapper->attrs, '}');
    struct span message = arena_copy(arena, buffer_span(&mapper->attrs));
    mapper->attrs.size = 0;
    return message;
}

struct record *object_mapper_add(struct object_mapper *mapper, struct span object) {
    struct findings found = { .message_rank = UNLISTED, .time = TIME_UNKNOWN };
    struct arena *arena = &mapper->decoding->batch->arena;
    mapper->attrs.size = 0;
    walk(mapper, object, seek_message, &found);
    walk(mapper, object, take_member, &found);
    struct record *record = batch_add(mapper->decoding->batch, copy_message(mapper, object, &found));
    record->attrs = arena_copy(arena, buffer_span(&mapper->attrs));
    record->source_time = found.time;
    record->truncated = found.is_cut;
    return record;
}

void object_mapper_free(struct object_mapper *mapper) {
    buffer_free(&mapper->path);
    buffer_free(&mapper->attrs);
    buffer_free(&mapper->scratch);
}
