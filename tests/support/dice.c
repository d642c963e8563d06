#include "tests/support/dice.h"

#include "core/text/time/civil.h"

struct dice dice_seeded(uint64_t seed) {
    const char *extra = getenv("LOGYARD_SEED");
    return (struct dice){ seed + (extra ? strtoull(extra, NULL, 10) << 20 : 0) };
}

uint64_t roll64(struct dice *dice) {
    uint64_t value = dice->state += UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 32) * UINT64_C(0xd6e8feb86659fd93);
    value = (value ^ value >> 32) * UINT64_C(0xd6e8feb86659fd93);
    return value ^ value >> 32;
}

size_t roll(struct dice *dice, size_t sides) {
    return roll64(dice) % sides;
}

static const char *const words[] = {
    "timeout", "Timeout",  "connection", "reset", "user",      "alice",  "BOB", "disk_full",           "x",
    "Ünïcode", "timeouts", "re-set",     "a.b",   "tab\there", "ПРИВЕТ", "v2",  "com.example.v3.Thing"
};
static const char *const oddities[] = { "000",
                                        "007",
                                        "-0",
                                        "1e999",
                                        "18446744073709551616",
                                        "99999999999999999999999999999999",
                                        "0.10",
                                        "\x11",
                                        "\x12",
                                        "\x13",
                                        "\x12\x15",
                                        "#",
                                        "%",
                                        "#1%",
                                        "\xff\xfe",
                                        "\n",
                                        "\\",
                                        "\\u0041bc",
                                        "..",
                                        "1:2:3" };

static void append_value(struct dice *dice, int64_t time, size_t kind, struct buffer *out) {
    switch (kind) {
    case 0:
        buffer_format(out, "%zu", roll(dice, 600));
        break;
    case 1:
        buffer_format(out, "%0*llu", (int)roll(dice, 8), (unsigned long long)(roll64(dice) >> roll(dice, 64)));
        break;
    case 2:
        buffer_format(out, "10.0.%zu.%zu:%zu", roll(dice, 3), roll(dice, 20), roll(dice, 70000));
        break;
    case 3:
        buffer_format(out, "%016llx", (unsigned long long)roll64(dice));
        break;
    case 4:
    case 5:
        civil_append_instant(out, time, kind == 4 ? 6 : -1);
        break;
    case 6:
        buffer_format(out, "%zu.%zu", roll(dice, 50), roll(dice, 100));
        break;
    case 7:
        buffer_format(out, "%lld", (long long)(time / MILLISECOND));
        break;
    default:
        buffer_append(out, span_of(PICK(dice, words)));
    }
}

void dice_line(struct dice *dice, int64_t time, struct buffer *out) {
    static const char *const keys[] = { "status", "took", "id", "host", "when", "User", "a.b", "msg" };
    size_t form = roll(dice, 24);
    /* The same form always has the same kinds of value, as the lines of one program do. */
    struct dice layout = { form };
    if (form == 0) {
        for (size_t size = roll(dice, 200); size; size--)
            buffer_push(out, (char)roll(dice, 256));
    } else if (form == 1) {
        buffer_format(out, "10.0.0.%zu - - [19/Dec/2026:08:00:00 +0000] \"GET /%s HTTP/1.1\" %zu 12 \"-\" \"curl/8\"",
                      roll(dice, 9), PICK(dice, words), 200 + roll(dice, 4) * 100);
    }
    bool is_json = form % 3 == 2, is_pairs = form % 3 == 0;
    for (size_t i = 0, parts = form < 2 ? 0 : 1 + roll(&layout, 6); i < parts; i++) {
        if (is_json || is_pairs)
            buffer_format(out, is_json ? "%c\"%s\":\"" : "%c%s=", is_json ? (i ? ',' : '{') : ' ', PICK(&layout, keys));
        size_t kind = roll(&layout, 11);
        if (roll(dice, 40) == 0)
            buffer_append(out, roll(dice, 8) ? span_of(PICK(dice, oddities)) : SPAN("\0"));
        if (is_json && roll(dice, 30) == 0)
            buffer_format(out, "\\n");
        append_value(dice, time, kind, out);
        buffer_append(out, !is_json ? SPAN(" ") : i + 1 < parts ? SPAN("\"") : SPAN("\"}"));
    }
}

static struct span keep(struct batch *batch, struct buffer *bytes) {
    struct span copy = arena_copy(&batch->arena, buffer_span(bytes));
    bytes->size = 0;
    return copy;
}

struct record *dice_record(struct dice *dice, struct batch *batch, int64_t time) {
    SCOPED_BUFFER struct buffer bytes = { 0 }, value = { 0 };
    dice_line(dice, time, &bytes);
    struct record *record = batch_add(batch, keep(batch, &bytes));
    record->level = (enum level)roll(dice, LEVEL_COUNT);
    record->truncated = roll(dice, 100) == 0;
    record->source_time = roll(dice, 10) == 0    ? TIME_UNKNOWN
                          : roll(dice, 500) == 0 ? (int64_t)(roll64(dice) | 1)
                                                 : time;
    if (roll(dice, 3) == 0) {
        buffer_format(&bytes, "<%zu>1 ", roll(dice, 192));
        append_value(dice, time, 4, &bytes);
        record->header = keep(batch, &bytes);
        record->trailer = roll(dice, 4) ? SPAN("") : SPAN("\r\n\0");
    }
    for (size_t count = roll(dice, 3); count; count--) {
        static const char *const keys[] = { "status", "pid", "trace_id", "service.name" };
        size_t key = roll(dice, COUNT_OF(keys));
        value.size = 0;
        append_value(dice, time, key == 3 ? 8 : key == 2 ? 3 : 0, &value);
        if (roll(dice, 50) == 0)
            buffer_append(&value, SPAN("\0after"));
        attrs_append(&bytes, (struct attr){ span_of(keys[key]), buffer_span(&value), ATTR_STRING,
                                            (enum attr_place)roll(dice, 2) });
    }
    record->attrs = keep(batch, &bytes);
    /* Hosts come and go over time, so that whole blocks lack each. */
    buffer_format(&value, "web-%lld", (long long)(time / MINUTE % 5));
    if (time / MINUTE % 7)
        attrs_append_string(&bytes, SPAN("host"), span_skip(buffer_span(&value), value.size - 5));
    attrs_append(
        &bytes, (struct attr){ SPAN("input"), time / MINUTE % 3 ? SPAN("net") : SPAN("App"), ATTR_STRING, ATTR_INPUT });
    record->source_attrs = keep(batch, &bytes);
    return record;
}
