#include "digesters/line_header.h"

#include <stdint.h>

#include "core/base/masks.h"
#include "core/base/memory.h"
#include "core/text/find.h"
#include "core/text/time/scan.h"

#define HEADER_MAX_SIZE 256
#define HEADER_MAX_FIELDS 14
#define COLOUR_REACH 64

static enum level from_letter(char letter) {
    const char *hit = letter ? strchr("VDIWEF", letter) : NULL;
    return hit ? (enum level)(*hit == 'V'   ? LEVEL_TRACE
                              : *hit == 'D' ? LEVEL_DEBUG
                              : *hit == 'I' ? LEVEL_INFO
                              : *hit == 'W' ? LEVEL_WARN
                                            : LEVEL_ERROR)
               : LEVEL_UNKNOWN;
}

/* Reads the spellings that are a level only when they stand in a header in capitals. */
static enum level from_capitals(struct span word) {
    static const struct {
        char word[8];
        enum level level;
    } words[] = {
        { "INF", LEVEL_INFO },     { "WRN", LEVEL_WARN },     { "DBG", LEVEL_DEBUG },  { "TRC", LEVEL_TRACE },
        { "VRB", LEVEL_TRACE },    { "FTL", LEVEL_ERROR },    { "ERRO", LEVEL_ERROR }, { "DEBU", LEVEL_DEBUG },
        { "FATA", LEVEL_ERROR },   { "DPANIC", LEVEL_ERROR }, { "FINE", LEVEL_DEBUG }, { "FINER", LEVEL_TRACE },
        { "FINEST", LEVEL_TRACE },
    };
    for (size_t i = 0; i < COUNT_OF(words) && word.size < sizeof words->word; i++)
        if (words[i].word[0] == word.data[0] && span_equal(word, span_of(words[i].word)))
            return words[i].level;
    return LEVEL_UNKNOWN;
}

/* Reads the level from a leading "<3>", or from glog's "E1219 08:14:07". */
static enum level from_prefix(struct span line) {
    int priority;
    if (span_take(&line, '<'))
        return time_scan_digits(&line, 1, 3, &priority) && span_take(&line, '>') && priority < 192
                   ? level_from_syslog((unsigned)priority % 8)
                   : LEVEL_UNKNOWN;
    size_t digits = span_count_digits(span_skip(line, 1));
    bool is_glog = (digits == 4 || digits == 8) && span_at(line, digits + 1) == ' ' && span_at(line, digits + 4) == ':';
    return is_glog ? from_letter(line.data[0]) : LEVEL_UNKNOWN;
}

static bool is_capitals(struct span word) {
    for (size_t i = 0; i < word.size; i++)
        if (!ascii_is_upper(word.data[i]))
            return false;
    return true;
}

/* One plain word before a level may be a host or a logger, but these words show that a sentence has begun. */
static bool starts_sentence(struct span word) {
    static const char words[][8] = { "a",  "an", "the", "no", "not", "any", "some", "with", "without", "got",  "found",
                                     "on", "of", "in",  "to", "is",  "was", "had",  "has",  "saw",     "zero", "set" };
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (span_equal_caseless(word, span_of(words[i])))
            return true;
    return false;
}

static bool is_opener(char c) {
    return c == '[' || c == '<' || c == '(';
}

static bool is_closer(char c) {
    return c == ']' || c == '>' || c == ')';
}

/* Whether the word at `start` in `line`, which is a level's name, is set off from the text around it. */
static bool is_marked(const struct header *header, struct span line, size_t start, struct span word) {
    char before = (char)(start ? line.data[start - 1] : ' '), after = span_at(line, start + word.size);
    char next = span_at(span_trim_start(span_skip(line, start + word.size)), 0);
    bool alone = ascii_is_space(before) || before == '|';
    if (is_closer(next) && (is_opener(before) || before == ':' || (header->open_brackets && before != '.')))
        return !alone || is_capitals(word); /* [warn], [core:error], [12:00:00 INF] */
    if (header->plain_words && (!header->has_structure || header->follows_article))
        return false;
    if (is_capitals(word))
        return (alone || is_opener(before) || (before == '.' && after == ':') || before == ':' || is_closer(before)) &&
               (!after || ascii_is_space(after) || strchr(":|[,", after) ||
                (after == '/' && header->open_brackets)); /* Celery: [… ERROR/Worker-1] */
    if (!alone || header->plain_words)
        return false;
    bool in_column = after == '\t' || next == '|' || (after == ' ' && next == '-' && header->follows_dash);
    return (after == ':' && span_at(line, start + word.size + 1) != ':') || (in_column && header->fields);
}

static bool is_part_of_date(struct span word) {
    int month;
    struct span rest = word;
    return ascii_is_upper(word.data[0]) &&
           (time_scan_month(&rest, &month) || time_scan_weekday(&rest) || (word.size <= 4 && is_capitals(word)));
}

static void note_field(struct header *header, struct span field, bool is_plain) {
    header->fields++;
    header->numbers += ascii_is_digit(field.data[0]);
    if (is_plain && !header->open_brackets && !is_part_of_date(field)) {
        header->plain_words++;
    } else {
        header->plain_words = 0;
        header->has_structure = true;
    }
    header->follows_dash = span_equal(field, SPAN("-"));
    header->follows_article = header->plain_words && starts_sentence(field);
}

/* The size of the terminal colour sequence at `start`, or 0. */
static size_t colour_size(struct span line, size_t start) {
    size_t end = start + 2;
    if (line.data[start] != '\x1b' || span_at(line, start + 1) != '[')
        return 0;
    while (ascii_is_digit(span_at(line, end)) || span_at(line, end) == ';')
        end++;
    return span_at(line, end) == 'm' ? end + 1 - start : 0;
}

/* Describes the fields before the one that `offset` lies in. False if the header has ended by then. */
static bool read_header(struct span line, size_t offset, struct header *header) {
    bool is_plain = true;
    for (size_t at = 0, start = 0; at < offset; at++) {
        char c = line.data[at];
        if (ascii_is_digit(c)) {
            is_plain = false;
        } else if (ascii_is_space(c)) {
            if (at > start)
                note_field(header, (struct span){ line.data + start, at - start },
                           is_plain && ascii_is_letter(line.data[start]));
            if (header->fields >= HEADER_MAX_FIELDS || header->plain_words >= 2)
                return false;
            start = at + 1;
            is_plain = true;
        } else if (!ascii_is_word(c)) {
            header->open_brackets += is_opener(c);
            header->open_brackets -= is_closer(c) && header->open_brackets;
            is_plain &= c == ',' && line.data[at + 1] == ' ';
        }
    }
    return true;
}

/* Whether the letter at `start` is logcat's level, as in "03-17 16:13:38.811  1702  2395 D Tag:" or "D/Tag( 1702):". */
static bool is_logcat_letter(const struct header *header, struct span line, size_t start) {
    char after = span_at(line, start + 1);
    return (!start || line.data[start - 1] == ' ') && header->numbers == header->fields &&
           ((after == ' ' && header->numbers >= 4) || (after == '/' && span_find(line, '(')));
}

static enum level named_by(struct span word) {
    enum level level = level_from_word(word);
    if (word.size == 4 && !level) /* MariaDB's [Note], and .NET's own short names. The line has slack after it. */
        level = !memcmp(word.data, "Note]", 5)   ? LEVEL_INFO
                : !memcmp(word.data, "fail:", 5) ? LEVEL_ERROR
                : !memcmp(word.data, "dbug:", 5) ? LEVEL_DEBUG
                : !memcmp(word.data, "trce:", 5) ? LEVEL_TRACE
                                                 : LEVEL_UNKNOWN;
    if (level || !ascii_is_upper(word.data[0]) || !ascii_is_upper(word.data[word.size - 1]))
        return level;
    /* PostgreSQL marks its ordinary messages with "LOG:". */
    return word.size == 1                    ? from_letter(word.data[0])
           : !memcmp(word.data, "LOG:  ", 6) ? LEVEL_INFO
                                             : from_capitals(word);
}

static bool counts(const struct header *header, struct span line, size_t start, struct span word) {
    return word.size == 1 ? is_logcat_letter(header, line, start) : is_marked(header, line, start, word);
}

/* A line that differs from the last one only in digits up to its level has the same header. */
static enum level from_remembered_place(struct span line, const struct header_memory *memory) {
    size_t start = memory->size;
    uint32_t digits = masks_of(line.data).digit & masks_of(memory->prefix).digit;
    if (!start || start >= line.size || mask_of_differences(line.data, memory->prefix) & ~digits & mask_of_first(start))
        return LEVEL_UNKNOWN;
    struct span word = { line.data + start, (size_t)__builtin_ctzll(~(uint64_t)masks_of(line.data + start).word) };
    enum level level = word.size ? named_by(word) : LEVEL_UNKNOWN;
    return level && counts(&memory->header, line, start, word) ? level : LEVEL_UNKNOWN;
}

/* Few words name a level, so the fields before one are looked at only once it is found. */
static enum level from_words(struct span line, struct header_memory *memory) {
    size_t end = find_either(line, 0, '"', '=');
    bool is_first_name = true;
    for (struct word_walk walk = { .rest = span_first(line, end) }; word_walk_advance(&walk);) {
        /* Adding a word's first bit to its letters carries to its end, unless a digit is in the way. */
        uint32_t letters = walk.masks.word & ~walk.masks.digit;
        uint32_t ends = (letters + (walk.starts & letters)) & ~walk.masks.word;
        uint32_t in_prose = walk.masks.space & walk.masks.word >> 1 & ~(walk.masks.upper << 1);
        for (ends &= ~in_prose; ends; ends &= ends - 1) {
            unsigned word_end = (unsigned)__builtin_ctz(ends),
                     word_start = 31 - (unsigned)__builtin_clz(walk.starts & mask_of_first(word_end));
            struct span word = { walk.window + word_start, word_end - word_start };
            enum level level = named_by(word);
            if (!level)
                continue;
            size_t start = (size_t)(word.data - line.data);
            struct header header = { 0 };
            if (!read_header(line, start, &header) || span_find(span_first(line, start), '{'))
                return LEVEL_UNKNOWN;
            if (!counts(&header, line, start, word)) {
                is_first_name = false;
                continue;
            }
            *memory = (struct header_memory){ .size = is_first_name && start <= sizeof memory->prefix ? start : 0,
                                              .header = header };
            memcpy(memory->prefix, line.data, sizeof memory->prefix);
            return level;
        }
    }
    return LEVEL_UNKNOWN;
}

enum level line_header_level(struct span line, struct header_memory *memory) {
    char plain[HEADER_MAX_SIZE + MASK_WIDTH];
    size_t size = 0;
    line = span_first(line, HEADER_MAX_SIZE);
    if (span_find(span_first(line, COLOUR_REACH), '\x1b')) {
        for (size_t at = 0, skip; at < line.size; at += skip ? skip : 1)
            if (!(skip = colour_size(line, at)))
                plain[size++] = line.data[at];
    } else if (line.size) {
        memmove(plain, line.data, size = line.size);
    }
    memset(plain + size, 0, MASK_WIDTH);
    line = (struct span){ plain, size };
    enum level level = line.size ? from_prefix(line) : LEVEL_UNKNOWN;
    if (!level)
        level = from_remembered_place(line, memory);
    return level ? level : from_words(line, memory);
}
