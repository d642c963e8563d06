#include "outputs/kinds/field_names.h"

#include "core/base/utf8.h"
#include "core/text/json.h"

void field_names_append_key(struct field_names *names, struct buffer *out) {
    struct buffer *name = &names->name;
    name->size = utf8_cut(buffer_span(name), FIELD_NAME_MAX_SIZE).size;
    for (uint32_t count = intern_count(&names->taken); intern_add(&names->taken, buffer_span(name)) < count;)
        buffer_format(name, "_%u", count);
    json_append_key(out, buffer_span(name));
}

void field_names_free(struct field_names *names) {
    intern_free(&names->taken);
    buffer_free(&names->name);
}
