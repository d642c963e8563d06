/* The `field_names` pipe, which counts how many rows have each field. */
#include "query/pipes/listing.h"
#include "query/pipes/pipes.h"
#include "storage/block/block_decoder.h"

#define MAX_NAMES 10000
#define NAME_MAX_SIZE 256

struct field_names {
    struct stage stage;
    struct field_listing listing;
    struct intern names;
    VECTOR(uint64_t) counts;
    bool is_cut;
};

static void count_name(void *context, struct span name, struct span value) {
    struct field_names *own = context;
    uint32_t id = own->counts.count < MAX_NAMES && name.size <= NAME_MAX_SIZE ? intern_add(&own->names, name)
                                                                              : intern_find(&own->names, name);
    (void)value;
    own->is_cut |= id == INTERN_MISSING;
    if (id == own->counts.count)
        VECTOR_PUSH(&own->counts, 0);
    if (id != INTERN_MISSING)
        own->counts.items[id]++;
}

static int push_row(struct stage *stage, const struct hit *row) {
    field_listing_run(&((struct field_names *)stage)->listing, row);
    return 0;
}

static int finish(struct stage *stage) {
    struct field_names *own = (struct field_names *)stage;
    SCOPED_BUFFER struct buffer cells = { 0 };
    int status = 0;
    for (uint32_t id = 0; status == 0 && id < own->counts.count; id++, cells.size = 0) {
        value_append_attr(&cells, SPAN("field"), value_of_text(intern_get(&own->names, id)));
        value_append_attr(&cells, SPAN("count"), value_of_count(own->counts.items[id]));
        status = stage_hand_on_cells(stage, buffer_span(&cells));
    }
    if (own->is_cut)
        pipeline_notice(stage->pipeline, NOTICE_REMARK, "only the first %d names of up to %d bytes are listed",
                        MAX_NAMES, NAME_MAX_SIZE);
    return status;
}

static void free_names(struct stage *stage) {
    struct field_names *own = (struct field_names *)stage;
    field_listing_free(&own->listing);
    intern_free(&own->names);
    VECTOR_FREE(&own->counts);
}

void pipe_field_names(struct pipeline *pipeline) {
    struct field_names *own =
        pipeline_add(pipeline, sizeof *own, (struct stage){ push_row, finish, .free = free_names });
    own->listing = (struct field_listing){ count_name, own, pipeline->is_table, .dialect = pipeline->dialect };
    pipeline->texts |= pipeline->is_table ? 0 : 1U << BLOCK_MESSAGE | 1U << BLOCK_ATTRS;
    pipeline_begin_table(pipeline);
    pipeline_add_column(pipeline, SPAN("field"), true);
    pipeline_add_column(pipeline, SPAN("count"), false);
    pipe_sort_by(pipeline, SPAN("field"), false);
    pipe_sort_by(pipeline, SPAN("count"), true);
}

void pipe_describe(struct pipeline *pipeline, struct span field, uint64_t limit) {
    if (!field.size) {
        pipe_field_names(pipeline);
        return;
    }
    struct getter *getter = getter_new(pipeline, field, false);
    if (getter->source == FROM_FIELD)
        pipeline_note_field(pipeline, field);
    pipe_top(pipeline, &(getter_list){ &getter, 1, 1 }, limit, SPAN("count"), true);
}
