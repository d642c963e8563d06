#include "inputs/syslog/framer.h"

#include "core/text/find.h"
#include "core/text/number.h"

#define COUNT_MAX_DIGITS 10
#define PRIORITY_MAX_SIZE 5

enum verdict { NO, YES, TOO_EARLY };

/* A line may start with a number too, so a count must be followed by a space and a "<". */
static enum verdict read_count(const struct syslog_framer *framer, struct span text, uint64_t *count,
                               size_t *header_size) {
    size_t digits = span_count_digits(span_first(text, COUNT_MAX_DIGITS));
    if (!digits || text.data[0] == '0' || framer->framing == FRAMING_LINES || framer->skips_line)
        return NO;
    if (text.size == digits || (text.size == digits + 1 && text.data[digits] == ' '))
        return TOO_EARLY;
    *header_size = digits + 1;
    number_parse_unsigned(span_first(text, digits), count);
    return text.data[digits] == ' ' && (text.data[digits + 1] == '<' || framer->framing == FRAMING_COUNTED) ? YES : NO;
}

/* Whether the NUL that `after` follows ends a message, or is part of one. */
static enum verdict nul_ends_frame(struct span after) {
    if (span_at(after, 0) == '\n')
        return YES;
    size_t digits = span_count_digits(span_skip(span_first(after, PRIORITY_MAX_SIZE - 1), 1));
    if (after.size && after.data[0] != '<')
        return NO;
    return after.size <= digits + 1 ? TOO_EARLY : digits && after.data[digits + 1] == '>' ? YES : NO;
}

static void emit(struct syslog_framer *framer, struct span frame, bool truncated) {
    if (frame.size && !framer->skips_line)
        framer->emit(framer->context, span_first(frame, framer->max_size), truncated || frame.size > framer->max_size);
}

/* take_counted and take_line return how many bytes of `text` they used up, or 0 if they need more. */
static size_t take_counted(struct syslog_framer *framer, struct span text, uint64_t count, size_t header_size,
                           size_t limit) {
    struct span frame = span_first(span_skip(text, header_size), count);
    if (frame.size < MIN(count, limit))
        return 0;
    framer->bytes_to_skip = count - frame.size;
    emit(framer, frame, frame.size < count);
    return header_size + frame.size;
}

static size_t take_line(struct syslog_framer *framer, struct span text, size_t limit) {
    size_t end = framer->searched;
    enum verdict ends = NO;
    for (; (end = find_either(text, end, '\n', 0)) < text.size; end++)
        if ((ends = text.data[end] ? YES : nul_ends_frame(span_skip(text, end + 1))) != NO)
            break;
    if (ends != YES && end <= limit + 1 && limit && !(framer->skips_line && end)) {
        framer->searched = end;
        return 0;
    }
    emit(framer, span_first(text, end - (ends == YES && end && text.data[end - 1] == '\r')), ends != YES);
    framer->skips_line = ends != YES;
    framer->searched = 0;
    return end + (ends == YES);
}

/* Emits every frame that is whole, or has `limit` bytes. */
static size_t take_frames(struct syslog_framer *framer, struct span text, size_t limit) {
    size_t done = 0;
    for (size_t used = 1; used && done < text.size; done += used) {
        struct span rest = span_skip(text, done);
        uint64_t count = 0;
        size_t header_size = 0;
        used = (size_t)MIN(framer->bytes_to_skip, rest.size);
        framer->bytes_to_skip -= used;
        enum verdict is_counted = used ? TOO_EARLY : read_count(framer, rest, &count, &header_size);
        if (is_counted == YES)
            used = take_counted(framer, rest, count, header_size, limit);
        else if (is_counted == NO)
            used = take_line(framer, rest, limit);
    }
    return done;
}

static void take_carried(struct syslog_framer *framer, size_t limit) {
    buffer_consume(&framer->carry, take_frames(framer, buffer_span(&framer->carry), limit));
}

void syslog_framer_feed(struct syslog_framer *framer, struct span bytes) {
    /* The carried frame takes only the bytes that could end it, so that the rest is not copied. */
    while (framer->carry.size && bytes.size) {
        struct span piece = span_first(bytes, span_until(bytes, '\n').size + 1);
        buffer_append(&framer->carry, piece);
        bytes = span_skip(bytes, piece.size);
        take_carried(framer, framer->max_size);
    }
    if (bytes.size)
        buffer_append(&framer->carry, span_skip(bytes, take_frames(framer, bytes, framer->max_size)));
    if (framer->carry.capacity > framer->carry.size * 2 + 64 || !framer->carry.size) {
        SCOPED_BUFFER struct buffer roomy = framer->carry;
        framer->carry = (struct buffer){ 0 };
        if (roomy.size)
            buffer_append(&framer->carry, buffer_span(&roomy));
    }
}

bool syslog_framer_may_be_whole(const struct syslog_framer *framer) {
    uint64_t count;
    size_t header_size;
    struct span carry = buffer_span(&framer->carry);
    return carry.size && !carry.data[carry.size - 1] && read_count(framer, carry, &count, &header_size) == NO;
}

void syslog_framer_flush(struct syslog_framer *framer) {
    uint64_t count;
    size_t header_size;
    struct span carry = buffer_span(&framer->carry);
    if (carry.size && read_count(framer, carry, &count, &header_size) == YES)
        emit(framer, span_skip(carry, header_size), true);
    else
        emit(framer, span_first(carry, carry.size - syslog_framer_may_be_whole(framer)), false);
    buffer_free(&framer->carry);
    framer->searched = 0;
    framer->skips_line = false;
}

void syslog_framer_cut(struct syslog_framer *framer) {
    take_carried(framer, 0);
    syslog_framer_feed(framer, SPAN(""));
}
