#include "digesters/line_header.h"

#include <stdint.h>

#include "core/memory.h"
#include "core/time/scan.h"

#define HEADER_MAX_SIZE 256
#define HEADER_MAX_FIELDS 14

/* What the fields so far say about where the next one stands. */
struct header {
    unsigned fields;
    unsigned plain_words; /* in a row, just before */
    unsigned numbers;     /* fields that start with a digit */
    unsigned open_brackets;
    bool has_structure; /* something other than plain words has come */
    struct span previous;
};

static enum level from_letter(char letter) {
    const char *hit = letter ? strchr("VDIWEF", letter) : NULL;
    return hit ? (enum level)(*hit == 'V'   ? LEVEL_TRACE
                              : *hit == 'D' ? LEVEL_DEBUG
                              : *hit == 'I' ? LEVEL_INFO
                              : *hit == 'W' ? LEVEL_WARN
                                            : LEVEL_ERROR)
               : LEVEL_UNKNOWN;
}

/* Spellings that are a level only when they stand in a header in capitals. */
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

/* A leading "<3>", or glog's "E1219 08:14:07". */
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

/* One plain word may be a host or a logger, but not one of these. */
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
    if (header->plain_words && (!header->has_structure || starts_sentence(header->previous)))
        return false;
    if (is_capitals(word))
        return (alone || is_opener(before) || (before == '.' && after == ':') || before == ':' || is_closer(before)) &&
               (!after || ascii_is_space(after) || strchr(":|[,", after));
    if (!alone || header->plain_words)
        return false;
    bool in_column =
        after == '\t' || next == '|' || (after == ' ' && next == '-' && span_equal(header->previous, SPAN("-")));
    return (after == ':' && span_at(line, start + word.size + 1) != ':') || (in_column && header->fields);
}

static enum level from_word(const struct header *header, struct span line, size_t start, struct span word) {
    char before = (char)(start ? line.data[start - 1] : ' '), after = span_at(line, start + word.size);
    if (word.size == 1) /* logcat: "03-17 16:13:38.811  1702  2395 D Tag:", or "D/Tag( 1702):" */
        return before == ' ' && ((after == ' ' && header->numbers >= 4 && header->numbers == header->fields) ||
                                 (after == '/' && header->numbers == header->fields && span_find(line, '(')))
                   ? from_letter(word.data[0])
                   : LEVEL_UNKNOWN;
    if (header->numbers >= 2 && span_starts_with(span_skip(line, start), SPAN("LOG:  ")))
        return LEVEL_INFO; /* PostgreSQL */
    enum level level = level_from_word(word);
    if (!level)
        level = from_capitals(word);
    return level && is_marked(header, line, start, word) ? level : LEVEL_UNKNOWN;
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
    header->previous = field;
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

static enum level from_fields(struct span line) {
    struct header header = { 0 };
    for (size_t at = 0; at < line.size && header.fields < HEADER_MAX_FIELDS && header.plain_words < 2; at++) {
        size_t start = at, letters = 0;
        while (at < line.size && !ascii_is_space(line.data[at])) {
            char c = line.data[at];
            if (!ascii_is_word(c)) {
                if (c == '"' || c == '=' || c == '{')
                    return LEVEL_UNKNOWN;
                header.open_brackets += is_opener(c);
                header.open_brackets -= is_closer(c) && header.open_brackets;
                at++;
                continue;
            }
            size_t word_start = at;
            while (at < line.size && ascii_is_word(line.data[at]))
                at++;
            struct span word = { line.data + word_start, at - word_start };
            if (!ascii_is_letter(c) || !ascii_is_letter(line.data[at - 1]))
                continue;
            enum level level = from_word(&header, line, word_start, word);
            if (level)
                return level;
            letters = word.size;
        }
        if (at > start)
            note_field(&header, (struct span){ line.data + start, at - start },
                       letters && letters + (line.data[at - 1] == ',') == at - start);
    }
    return LEVEL_UNKNOWN;
}

enum level line_header_level(struct span line) {
    line = span_first(line, HEADER_MAX_SIZE);
    char plain[HEADER_MAX_SIZE];
    if (span_find(line, '\x1b')) {
        size_t size = 0;
        for (size_t at = 0, skip; at < line.size; at += skip ? skip : 1)
            if (!(skip = colour_size(line, at)))
                plain[size++] = line.data[at];
        line = (struct span){ plain, size };
    }
    enum level level = line.size ? from_prefix(line) : LEVEL_UNKNOWN;
    return level ? level : from_fields(line);
}
