#include "core/net/protocol/relp_framer.h"

#define MAX_DIGITS 9

static bool move_to(struct relp_framer *framer, enum relp_part part) {
    bool had_any = framer->taken > 0;
    framer->part = part;
    framer->taken = 0;
    return had_any;
}

static bool take_digit(struct relp_framer *framer, uint32_t *number, char c) {
    if (!ascii_is_digit(c) || ++framer->taken > MAX_DIGITS)
        return false;
    *number = *number * 10 + (uint32_t)(c - '0');
    return true;
}

static bool finish(struct relp_framer *framer) {
    framer->emit(framer->context, &(struct relp_frame){ framer->number,
                                                        { framer->command, framer->command_size },
                                                        buffer_span(&framer->data),
                                                        framer->length > framer->data.size });
    framer->number = framer->length = 0;
    framer->data.size = 0;
    move_to(framer, RELP_NUMBER);
    return true;
}

static bool take_byte(struct relp_framer *framer, char c) {
    switch (framer->part) {
    case RELP_NUMBER:
        return c == ' ' ? move_to(framer, RELP_COMMAND) : take_digit(framer, &framer->number, c);
    case RELP_COMMAND:
        if (c == ' ')
            return move_to(framer, RELP_LENGTH);
        if (!ascii_is_letter(c) || framer->taken == RELP_COMMAND_MAX_SIZE)
            return false;
        framer->command[framer->taken] = c;
        framer->command_size = ++framer->taken;
        return true;
    case RELP_LENGTH:
        if (c == '\n')
            return framer->taken && !framer->length && finish(framer);
        return c == ' ' ? move_to(framer, framer->length ? RELP_DATA : RELP_TRAILER)
                        : take_digit(framer, &framer->length, c);
    default:
        return c == '\n' && finish(framer);
    }
}

bool relp_framer_feed(struct relp_framer *framer, struct span bytes) {
    while (bytes.size) {
        struct span piece = span_first(bytes, framer->part == RELP_DATA ? framer->length - framer->taken : 1);
        bytes = span_skip(bytes, piece.size);
        if (framer->part != RELP_DATA) {
            if (!take_byte(framer, piece.data[0]))
                return false;
            continue;
        }
        buffer_append(&framer->data, span_first(piece, framer->max_size - framer->data.size));
        if ((framer->taken += piece.size) == framer->length)
            move_to(framer, RELP_TRAILER);
    }
    if (!framer->data.size)
        buffer_free(&framer->data);
    return true;
}
