#include "query/exec/scanner.h"

struct scan {
    struct scanner *scanner;
    const struct block *block;
    size_t rows;
    bool has_templates;
};

/* Returns the glob's whole word that has the most letters. A bare number is of no use, as it could be in any column. */
static struct span best_word(const struct glob *glob) {
    struct span best = SPAN("");
    struct glob_words walk = { 0 };
    size_t most_letters = 0;
    for (struct span word; glob_next_word(glob, &walk, &word);) {
        size_t letters = 0;
        for (size_t i = 0; i < word.size; i++)
            letters += !ascii_is_digit(word.data[i]);
        if (letters > most_letters) {
            best = word;
            most_letters = letters;
        }
    }
    return best;
}

static void judge_text(const struct scan *scan, const struct glob *glob, uint8_t *verdicts) {
    struct span word = best_word(glob);
    if (!word.size || !scan->has_templates || !block_decoder_mark_word(scan->scanner->decoder, word, verdicts)) {
        memset(verdicts, MATCHES_SOME, scan->rows);
        return;
    }
    uint8_t if_present = glob->count == 1 && glob->pieces[0].size == word.size ? MATCHES_ALL : MATCHES_SOME;
    for (size_t row = 0; row < scan->rows; row++)
        verdicts[row] = MIN(verdicts[row], if_present);
}

static void judge_rows(const struct scan *scan, const struct filter_node *node, uint8_t *verdicts);

static bool has_only(const uint8_t *verdicts, size_t rows, uint8_t verdict) {
    return verdicts[0] == verdict && !memcmp(verdicts, verdicts + 1, rows - 1);
}

static void judge_combination(const struct scan *scan, const struct filter_node *node, uint8_t *verdicts) {
    SCOPED_MEMORY uint8_t *part = memory_resize(NULL, scan->rows);
    bool is_or = node->kind == FILTER_OR;
    memset(verdicts, is_or ? MATCHES_NONE : MATCHES_ALL, scan->rows);
    /* Conditions that need no text go first, as they may settle every row. */
    for (int with_text = 0; with_text < 2; with_text++)
        for (const struct filter_node *child = node->children; child; child = child->next) {
            if ((block_texts_read_by(child) != 0) != with_text ||
                has_only(verdicts, scan->rows, is_or ? MATCHES_ALL : MATCHES_NONE))
                continue;
            judge_rows(scan, child, part);
            for (size_t row = 0; row < scan->rows; row++)
                verdicts[row] = is_or ? MAX(verdicts[row], part[row]) : MIN(verdicts[row], part[row]);
        }
}

/* Gives each row a verdict, as far as that is possible without rebuilding the text. */
static void judge_rows(const struct scan *scan, const struct filter_node *node, uint8_t *verdicts) {
    if (node->kind == FILTER_AND || node->kind == FILTER_OR) {
        judge_combination(scan, node, verdicts);
    } else if (node->kind == FILTER_NOT) {
        judge_rows(scan, node->children, verdicts);
        for (size_t row = 0; row < scan->rows; row++)
            verdicts[row] = (uint8_t)(MATCHES_ALL - verdicts[row]);
    } else if (node->kind == FILTER_TEXT) {
        judge_text(scan, node->globs, verdicts);
    } else if (node->kind == FILTER_LEVEL) {
        for (size_t row = 0; row < scan->rows; row++)
            verdicts[row] = node->levels >> scan->block->rows.items[row].level & 1 ? MATCHES_ALL : MATCHES_NONE;
    } else if (node->kind == FILTER_TIME) {
        for (size_t row = 0; row < scan->rows; row++) {
            struct record record = block_record(scan->block, row);
            verdicts[row] = filter_matches(node, &record, &scan->scanner->scratch) ? MATCHES_ALL : MATCHES_NONE;
        }
    } else {
        memset(verdicts, MATCHES_SOME, scan->rows);
    }
}

static bool settle_rows(const struct scan *scan, const struct query *query, uint8_t *verdicts) {
    const struct filter_node *root = query->filter.root;
    if (!block_decoder_load(scan->scanner->decoder, block_texts_read_by(root)))
        return false;
    for (size_t row = 0; row < scan->rows && !query_cancelled(query); row++)
        if (verdicts[row] == MATCHES_SOME) {
            struct record record = block_record(scan->block, row);
            verdicts[row] = filter_matches(root, &record, &scan->scanner->scratch) ? MATCHES_ALL : MATCHES_NONE;
        }
    return true;
}

/* Past the limit, no record of this block can be among the results. */
static void apply_limit(const struct query *query, uint8_t *verdicts, size_t rows) {
    uint64_t kept = 0;
    for (size_t i = 0; i < rows && query->limit < rows; i++) {
        uint8_t *verdict = &verdicts[query->is_reverse ? rows - 1 - i : i];
        if (*verdict != MATCHES_NONE && kept++ >= query->limit)
            *verdict = MATCHES_NONE;
    }
}

static bool keep_matches(const struct scan *scan, struct scan_needs needs, const uint8_t *verdicts,
                         struct scan_result *out) {
    if (!memchr(verdicts, MATCHES_ALL, scan->rows))
        return true;
    if (!block_decoder_load(scan->scanner->decoder, needs.texts))
        return false;
    struct block_sources sources = { 0 };
    for (size_t row = 0; row < scan->rows; row++) {
        if (needs.only_tally) {
            out->tally[scan->block->rows.items[row].level] += verdicts[row] == MATCHES_ALL;
        } else if (verdicts[row] == MATCHES_ALL) {
            struct record record = block_record(scan->block, row);
            block_append_cached(&out->records, &record, block_origin(scan->block, row), &sources);
        }
    }
    return true;
}

static bool scan_block(struct scanner *scanner, const struct query *query, struct scan_needs needs,
                       const struct plan_step *step, const struct planned_block *planned, struct scan_result *out) {
    const struct block_info *info = &planned->frame.block;
    struct span payload;
    uint64_t read_until = MIN(frame_end(&VECTOR_LAST(&step->blocks)->frame), planned->frame.offset + 256 * KIB);
    if (chunk_reader_payload(&step->chunk->reader, &planned->frame, read_until, &scanner->window, &payload) < 0)
        return false;
    bool is_whole =
        info->summary.first_serial >= step->serials.first && info->summary.last_serial <= step->serials.last;
    if (needs.only_tally && is_whole && planned->verdict == MATCHES_ALL) {
        for (size_t level = 0; level < LEVEL_COUNT; level++)
            out->tally[level] += info->summary.levels[level];
        return true;
    }
    struct scan scan = { scanner, block_decoder_open(scanner->decoder, info, payload), info->summary.count,
                         planned->frame.kind == FRAME_BLOCK };
    if (!scan.block)
        return false;
    uint8_t *verdicts = memset(buffer_reserve(&scanner->verdicts, scan.rows), MATCHES_ALL, scan.rows);
    if (planned->verdict != MATCHES_ALL)
        judge_rows(&scan, query->filter.root, verdicts);
    for (size_t row = 0; row < scan.rows && !is_whole; row++)
        if (scan.block->rows.items[row].serial < step->serials.first ||
            scan.block->rows.items[row].serial > step->serials.last)
            verdicts[row] = MATCHES_NONE;
    if (memchr(verdicts, MATCHES_SOME, scan.rows) && !settle_rows(&scan, query, verdicts))
        return false;
    apply_limit(query, verdicts, scan.rows);
    bool is_sound = keep_matches(&scan, needs, verdicts, out);
    out->blocks_rendered += scan.block->texts[BLOCK_MESSAGE].ends.count > 0;
    return is_sound;
}

void scanner_run(struct scanner *scanner, const struct query *query, struct scan_needs needs,
                 const struct plan_step *step, struct scan_result *out) {
    if (!scanner->decoder)
        scanner->decoder = block_decoder_new();
    block_clear(&out->records);
    *out = (struct scan_result){ .records = out->records };
    scanner->scratch.regex.gave_up = 0;
    scanner->window.bytes.size = 0; /* An active chunk may have been cut and written anew since. */
    VECTOR_EACH (planned, &step->blocks)
        if (!scan_block(scanner, query, needs, step, planned, out))
            out->records_lost += MAX(planned->frame.block.summary.count, 1);
    out->regex_gave_up = scanner->scratch.regex.gave_up;
}

void scanner_free(struct scanner *scanner) {
    block_decoder_free(scanner->decoder);
    chunk_window_free(&scanner->window);
    filter_scratch_free(&scanner->scratch);
    buffer_free(&scanner->verdicts);
}
