/* Evaluates a filter's tree against one record. */
#include "core/record/filter/filter.h"

#include "core/text/number.h"

struct value_test {
    const struct filter_node *node;
    struct filter_scratch *scratch;
};

static bool read_number(const struct filter_node *node, struct span value, struct rational *out) {
    if (!node->quantity)
        return (node->read_number ? node->read_number : number_parse)(value, out);
    if (!number_parse(value, out))
        return number_parse_quantity(value, out) == node->quantity;
    if (!rational_sign(node->plain_unit))
        return !rational_sign(*out); /* Zero is the same in every unit. */
    *out = rational_multiply(*out, node->plain_unit);
    return true;
}

/* For a negated comparison this is the test that must fail for every value. */
static bool test_value(void *context, struct span value) {
    const struct value_test *test = context;
    const struct filter_node *node = test->node;
    if (node->regex)
        return regex_search(node->regex, value, &test->scratch->regex);
    for (size_t i = 0; i < node->glob_count; i++)
        if (glob_matches_value(&node->globs[i], value, &test->scratch->folded))
            return true;
    if (node->glob_count)
        return node->network_count && networks_hold(node->networks, node->network_count, value);
    struct rational number;
    if (!read_number(node, value, &number))
        return false;
    int order = rational_compare(number, node->number);
    if (!order)
        return node->comparison == FILTER_AT_MOST || node->comparison == FILTER_AT_LEAST;
    return (order < 0) == (node->comparison == FILTER_LESS || node->comparison == FILTER_AT_MOST);
}

static bool is_negated(const struct filter_node *node) {
    return node->comparison == FILTER_NOT_EQUAL || node->comparison == FILTER_NOT_MATCHES;
}

static bool field_matches(const struct filter_node *node, const struct record *record, struct filter_scratch *scratch) {
    struct value_test test = { node, scratch };
    struct field_visitor visitor = { .visit = test_value, .context = &test, .scratch = &scratch->value };
    field_visit(record, &node->field, &visitor);
    return visitor.found && visitor.stopped != is_negated(node);
}

static bool occurs_in_message(const struct filter_node *node, struct span message, struct filter_scratch *scratch) {
    if (node->regex)
        return regex_search(node->regex, message, &scratch->regex);
    for (const struct glob *glob = node->globs; glob && glob < node->globs + node->glob_count; glob++)
        if ((glob->count > 1 || glob->pieces[0].size) && glob_occurs_in(glob, message, &scratch->folded))
            return true;
    return networks_occur_in(node->networks, node->network_count, message);
}

static bool any_field_matches(const struct filter_node *node, const struct record *record,
                              struct filter_scratch *scratch) {
    if (occurs_in_message(node, record->message, scratch))
        return !is_negated(node);
    struct value_test test = { node, scratch };
    struct field_visitor visitor = { .visit = test_value, .context = &test, .scratch = &scratch->value };
    field_visit_all(record, &visitor);
    return visitor.stopped != is_negated(node);
}

static int64_t time_of(const struct record *record, enum filter_clock clock) {
    if (clock == FILTER_WRITE_TIME)
        return record->write_time;
    if (clock == FILTER_INGEST_TIME || (clock == FILTER_EVENT_TIME && record->source_time == TIME_UNKNOWN))
        return record->ingest_time;
    return record->source_time;
}

static bool node_matches(const struct filter_node *node, const struct record *record, struct filter_scratch *scratch) {
    switch (node->kind) {
    case FILTER_AND:
    case FILTER_OR:
        for (const struct filter_node *child = node->children; child; child = child->next)
            if (node_matches(child, record, scratch) == (node->kind == FILTER_OR))
                return node->kind == FILTER_OR;
        return node->kind == FILTER_AND;
    case FILTER_NOT:
        return !node_matches(node->children, record, scratch);
    case FILTER_TEXT:
        return glob_occurs_in(node->globs, record->message, &scratch->folded);
    case FILTER_REGEX:
        return regex_search(node->regex, record->message, &scratch->regex);
    case FILTER_FIELD:
        return field_matches(node, record, scratch);
    case FILTER_ANY_FIELD:
        return any_field_matches(node, record, scratch);
    case FILTER_LEVEL:
        return node->levels >> record->level & 1;
    case FILTER_TIME: {
        int64_t time = time_of(record, node->clock);
        return time != TIME_UNKNOWN && time >= node->earliest && time <= node->latest;
    }
    }
    return false;
}

bool filter_matches(const struct filter_node *node, const struct record *record, struct filter_scratch *scratch) {
    regex_begin_record(&scratch->regex);
    return node_matches(node, record, scratch);
}

void filter_scratch_free(struct filter_scratch *scratch) {
    buffer_free(&scratch->value);
    buffer_free(&scratch->folded);
    regex_matcher_free(&scratch->regex);
}

static bool has_kind(const struct filter_node *node, enum filter_kind kind) {
    for (const struct filter_node *child = node->children; child; child = child->next)
        if (has_kind(child, kind))
            return true;
    return node->kind == kind;
}

bool filter_reads_attrs(const struct filter_node *node) {
    return has_kind(node, FILTER_FIELD) || has_kind(node, FILTER_ANY_FIELD);
}

bool filter_reads_message(const struct filter_node *node) {
    return filter_reads_attrs(node) || has_kind(node, FILTER_TEXT) || has_kind(node, FILTER_REGEX);
}
