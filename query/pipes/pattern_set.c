#include "query/pipes/pattern_set.h"

#include "query/pipes/masking.h"

#define VARIANTS_TO_TELL 4
#define MAX_LEADERS 100
#define SLOT '\x02'
#define ANY_WORD 0

/* A shape is a text split into its skeleton, which has a SLOT for each word that might vary, and those words. */
struct shape {
    uint32_t skeleton, first_word, words;
    struct pattern_tally tally; /* the count is 0 once the shape has been merged into another */
    uint64_t sorting_key;
};

struct shapes {
    struct intern skeletons, dictionary;
    VECTOR(uint32_t) words;
    VECTOR(struct shape) all;
};

void pattern_set_add(struct pattern_set *set, struct span masked, struct pattern_tally tally) {
    uint32_t id = intern_add(&set->texts, masked);
    if (id == set->tallies.count)
        VECTOR_PUSH(&set->tallies, (struct pattern_tally){ 0 });
    set->tallies.items[id].count += tally.count;
    set->tallies.items[id].level = MAX(set->tallies.items[id].level, tally.level);
}

void pattern_set_free(struct pattern_set *set) {
    intern_free(&set->texts);
    VECTOR_FREE(&set->tallies);
}

static void add_shape(struct shapes *shapes, struct span text, struct pattern_tally tally) {
    SCOPED_BUFFER struct buffer skeleton = { 0 };
    size_t first_word = shapes->words.count;
    for (size_t size; text.size; text = span_skip(text, size)) {
        for (size = 0; masking_is_word(span_at(text, size));)
            size++;
        struct span word = span_first(text, size = MAX(size, 1)), after = span_skip(text, size);
        bool is_key = span_at(after, 0) == '=' || span_starts_with(after, SPAN("\":"));
        bool may_vary =
            word.data[0] == PATTERN_MASK || (masking_is_word(word.data[0]) && !is_key && !span_has_digit(word) &&
                                             !level_from_word(word) && (size > 1 || ascii_is_letter(word.data[0])));
        buffer_append(&skeleton, may_vary ? (struct span){ &(char){ SLOT }, 1 } : word);
        if (may_vary)
            VECTOR_PUSH(&shapes->words, intern_add(&shapes->dictionary, word));
    }
    VECTOR_PUSH(&shapes->all,
                (struct shape){ intern_add(&shapes->skeletons, buffer_span(&skeleton)), (uint32_t)first_word,
                                (uint32_t)(shapes->words.count - first_word), .tally = tally });
}

static uint32_t *words_of(const struct shapes *shapes, const struct shape *shape) {
    return shapes->words.items + shape->first_word;
}

static void merge(const struct shapes *shapes, struct shape *into, struct shape *from) {
    for (size_t i = 0; i < into->words; i++)
        if (words_of(shapes, into)[i] != words_of(shapes, from)[i])
            words_of(shapes, into)[i] = ANY_WORD;
    into->tally =
        (struct pattern_tally){ into->tally.count + from->tally.count, MAX(into->tally.level, from->tally.level) };
    from->tally.count = 0;
}

static int by_sorting_key(const void *left, const void *right) {
    const struct shape *a = left, *b = right;
    if (a->sorting_key != b->sorting_key)
        return COMPARE(a->sorting_key, b->sorting_key);
    return a->tally.count != b->tally.count ? COMPARE(b->tally.count, a->tally.count)
                                            : COMPARE(a->first_word, b->first_word);
}

/* Drops the shapes that were merged into others, and sorts the rest by their sorting keys. */
static void sort_shapes(struct shapes *shapes) {
    size_t kept = 0;
    VECTOR_EACH (shape, &shapes->all)
        if (shape->tally.count)
            shapes->all.items[kept++] = *shape;
    shapes->all.count = kept;
    VECTOR_SORT(&shapes->all, by_sorting_key);
}

static size_t run_size(const struct shapes *shapes, size_t start) {
    size_t size = 1;
    while (start + size < shapes->all.count &&
           shapes->all.items[start + size].sorting_key == shapes->all.items[start].sorting_key)
        size++;
    return size;
}

/*
 * Returns a key that is equal for shapes that differ only in the word at `place`. Returns 0 if the shape has no such
 * word, or would have next to nothing left without it.
 */
static uint64_t key_without(const struct shapes *shapes, const struct shape *shape, size_t place) {
    uint64_t key = shape->skeleton + 1;
    bool has_more = intern_get(&shapes->skeletons, shape->skeleton).size > 4 * (size_t)shape->words;
    for (size_t i = 0; i < shape->words; i++) {
        key = hash_mix(key ^ UINT64_C(0xa0761d6478bd642f),
                       (i == place ? 0 : words_of(shapes, shape)[i]) ^ UINT64_C(0xe7037ed1a0b428db));
        has_more |= i != place && words_of(shapes, shape)[i] != ANY_WORD;
    }
    return place < shape->words && has_more ? key | 1 : 0;
}

static bool merge_at(struct shapes *shapes, size_t place) {
    bool has_merged = false;
    VECTOR_EACH (shape, &shapes->all)
        shape->sorting_key = key_without(shapes, shape, place);
    sort_shapes(shapes);
    for (size_t start = 0, size; start < shapes->all.count; start += size) {
        struct shape *run = &shapes->all.items[start];
        bool is_variable = (size = run_size(shapes, start)) >= VARIANTS_TO_TELL;
        for (size_t i = 0; run->sorting_key && i < size; i++)
            is_variable |= words_of(shapes, &run[i])[place] == ANY_WORD;
        for (size_t i = 1; run->sorting_key && is_variable && i < size; i++)
            if (run[i].skeleton == run->skeleton) {
                merge(shapes, run, &run[i]);
                has_merged = true;
            }
    }
    return has_merged;
}

/* Two shapes are alike if they share at least two words, and three in five of their words. */
static bool are_alike(const struct shapes *shapes, const struct shape *a, const struct shape *b) {
    size_t same = 0, different = 0;
    for (size_t i = 0; i < a->words; i++) {
        uint32_t left = words_of(shapes, a)[i], right = words_of(shapes, b)[i];
        same += left == right && left != ANY_WORD;
        different += left != right;
    }
    return same >= 2 && 2 * same >= 3 * different;
}

/* Merges shapes that differ in several words which vary together, such as a class's name and its subject. */
static void merge_alike(struct shapes *shapes, struct shape *run, size_t size) {
    SCOPED_MEMORY size_t *members = memory_zeroed(size * sizeof *members);
    for (size_t leader = 0, leaders = 0; leader < size && leaders < MAX_LEADERS; leader++) {
        size_t count = 0;
        leaders += run[leader].tally.count > 0;
        for (size_t i = leader + 1; i < size && run[leader].tally.count; i++)
            if (run[i].tally.count && are_alike(shapes, &run[leader], &run[i]))
                members[count++] = i;
        for (size_t i = 0; i < count && count + 1 >= VARIANTS_TO_TELL; i++)
            merge(shapes, &run[leader], &run[members[i]]);
    }
}

static void merge_all(struct shapes *shapes) {
    size_t most_words = 0;
    VECTOR_EACH (shape, &shapes->all)
        most_words = MAX(most_words, shape->words);
    for (bool has_merged = true; has_merged;) {
        has_merged = false;
        for (size_t place = most_words; place--;)
            has_merged |= merge_at(shapes, place);
    }
}

static void merge_all_alike(struct shapes *shapes) {
    VECTOR_EACH (shape, &shapes->all)
        shape->sorting_key = shape->skeleton;
    sort_shapes(shapes);
    for (size_t start = 0, size; start < shapes->all.count; start += size)
        merge_alike(shapes, &shapes->all.items[start], size = run_size(shapes, start));
}

static void append_text(const struct shapes *shapes, const struct shape *shape, struct buffer *out) {
    struct span skeleton = intern_get(&shapes->skeletons, shape->skeleton);
    for (size_t i = 0, word = 0; i < skeleton.size; i++)
        buffer_append(out, skeleton.data[i] == SLOT && word < shape->words
                               ? intern_get(&shapes->dictionary, words_of(shapes, shape)[word++])
                               : (struct span){ skeleton.data + i, 1 });
}

void pattern_set_generalise(struct pattern_set *set) {
    struct shapes shapes = { 0 };
    SCOPED_BUFFER struct buffer text = { 0 };
    intern_add(&shapes.dictionary, (struct span){ &(char){ PATTERN_MASK }, 1 });
    VECTOR_RESERVE(&shapes.words, 1);
    for (uint32_t id = 0; id < set->tallies.count; id++)
        add_shape(&shapes, intern_get(&set->texts, id), set->tallies.items[id]);
    merge_all(&shapes);
    merge_all_alike(&shapes);
    merge_all(&shapes);
    pattern_set_free(set);
    VECTOR_EACH (shape, &shapes.all) {
        text.size = 0;
        append_text(&shapes, shape, &text);
        if (shape->tally.count)
            pattern_set_add(set, buffer_span(&text), shape->tally);
    }
    intern_free(&shapes.skeletons);
    intern_free(&shapes.dictionary);
    VECTOR_FREE(&shapes.words);
    VECTOR_FREE(&shapes.all);
}

static int by_count(const void *a, const void *b, void *set) {
    const struct pattern_tally *tallies = ((const struct pattern_set *)set)->tallies.items;
    return COMPARE(tallies[*(const uint32_t *)b].count, tallies[*(const uint32_t *)a].count);
}

uint64_t pattern_set_keep_frequent(struct pattern_set *set, size_t count) {
    SCOPED(pattern_set_free) struct pattern_set all = *set;
    SCOPED_MEMORY uint32_t *order = memory_zeroed(all.tallies.count * sizeof *order);
    uint64_t rest = 0;
    *set = (struct pattern_set){ 0 };
    for (uint32_t id = 0; id < all.tallies.count; id++)
        order[id] = id;
    qsort_r(order, all.tallies.count, sizeof *order, by_count, &all);
    for (size_t i = 0; i < all.tallies.count; i++) {
        if (i < count)
            pattern_set_add(set, intern_get(&all.texts, order[i]), all.tallies.items[order[i]]);
        else
            rest += all.tallies.items[order[i]].count;
    }
    return rest;
}
