#include "storage/block/codec/template.h"

#define CONTEXT_BEFORE 12
#define CONTEXT_AFTER 2
#define MAX_COLUMNS 2048

uint32_t template_column(struct intern *contexts, struct span template, size_t offset) {
    size_t before = MIN(offset, CONTEXT_BEFORE);
    struct span context = span_first(span_skip(template, offset - before), before + 1 + CONTEXT_AFTER);
    if (intern_count(contexts) < MAX_COLUMNS - 1)
        return intern_add(contexts, context);
    uint32_t column = intern_find(contexts, context);
    return column != INTERN_MISSING ? column : intern_add(contexts, SPAN(""));
}
