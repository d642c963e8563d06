#include "core/record/record_origin.h"

struct record_origin record_origin(const struct record *record) {
    struct record_origin origin = { 0 };
    struct record_attrs walk = record_attrs(record);
    struct span file = SPAN("");
    for (struct attr attr; record_attrs_next(&walk, &attr);) {
        struct span key = attr.key;
        struct span *slot = attr_is_host(&attr)                                                       ? &origin.host
                            : attr_is_app(&attr) || span_equal(key, SPAN("container"))                ? &origin.app
                            : span_equal(key, SPAN("pid"))                                            ? &origin.pid
                            : span_equal(key, SPAN("msgid"))                                          ? &origin.msgid
                            : span_equal(key, SPAN("facility"))                                       ? &origin.facility
                            : span_equal(key, SPAN("severity"))                                       ? &origin.severity
                            : span_equal(key, SPAN("file")) || span_equal(key, SPAN("log.file.path")) ? &file
                                                                                                      : NULL;
        if (slot && !slot->size && attr.place != ATTR_ENVELOPE)
            *slot = attr.value;
    }
    const char *slash = file.size ? memrchr(file.data, '/', file.size) : NULL;
    if (!origin.app.size)
        origin.app = slash ? span_between(slash + 1, span_end(file)) : file;
    return origin;
}
